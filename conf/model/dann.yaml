defaults:
  - override /split@_global_.split: unsupervised_da

_target_: eegbench.models.dann.DANN
schedule: cosine
weight_decay: 1.0e-4

hidden: 128
features: 64
adversary: 1.0  # the weight of the reversed gradient; 0 leaves a plain network
