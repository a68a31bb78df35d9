# A shared dense network, and a branch for each training subject that is aligned with the tested one.
defaults:
  - override /split@_global_.split: unsupervised_da

_target_: eegbench.models.msmda.MSMDA
lr: 1.0e-2
batch_size: 256

mmd: 1.0  # the weight of the distance between the means of a branch's subject and of the tested one
discrepancy: 0.01  # the weight of the branches' disagreement on the tested subject
