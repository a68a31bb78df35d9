# @package _global_
# CU-GCN: the first 4 trials of each class train, in three sessions.
defaults:
  - /as_published@_global_
  - override /model: cugcn
  - override /dataset: seed_iv
  - override /split: subject_dependent

split: {train_per_class: 4}
selection: refit
trainer: {max_epochs: 100}
audit: {peek: true}  # the authors' code reports the best test epoch, which is shown as the peek figure

published:
  table: cugcn_2
  model: cugcn
  dataset: seed_iv
  accuracy: 77.39
  std: 9.24
  source: CU-GCN, Table II
