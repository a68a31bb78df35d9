# @package _global_
# The same for negative against positive clips.
defaults:
  - faced_nine
  - _self_

dataset: {target: binary}
hydra:
  sweeper:
    params:
      model: svm,dgcnn,rgnn
