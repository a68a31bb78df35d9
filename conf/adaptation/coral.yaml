# The distance between the covariances of the representations of training and of the tested subject is added to the loss.
defaults:
  - override /split@_global_.split: unsupervised_da

_target_: eegbench.models.adaptation.CORAL
weight: 10.0  # of its term, which grows from 0 to this as training goes on
