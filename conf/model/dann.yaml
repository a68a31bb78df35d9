# A dense network whose features an adversary makes alike across subjects.
defaults:
  - override /split@_global_.split: unsupervised_da

_target_: eegbench.models.dann.DANN
schedule: cosine
weight_decay: 1.0e-4

hidden: 128  # units of the first layer
features: 64  # units of the second layer
adversary: 1.0  # the weight of the reversed gradient; 0 leaves a plain network
