# An adversary tries to tell the tested subject's representations from those of training, and the network learns to fool it.
defaults:
  - override /split@_global_.split: unsupervised_da

_target_: eegbench.models.adaptation.Adversary
weight: 1.0  # of its term, which grows from 0 to this as training goes on
