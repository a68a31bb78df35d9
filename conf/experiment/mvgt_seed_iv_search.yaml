# @package _global_
# MVGT over the paper's range of learning rates. Each fold's validation data chooses one.
defaults:
  - mvgt_seed_iv
  - _self_

published: {accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.lr: 3e-5,1e-4,3e-4,1e-3,3e-3
