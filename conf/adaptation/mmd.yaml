# The maximum mean discrepancy between the representations of training and of the tested subject is added to the loss.
defaults:
  - override /split@_global_.split: unsupervised_da

_target_: eegbench.models.adaptation.MMD
weight: 1.0  # of its term, which grows from 0 to this as training goes on
