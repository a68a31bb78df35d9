# @package _global_
# CU-GCN: the first 3 trials of each class train, in two sessions.
defaults:
  - /as_published@_global_
  - override /model: cugcn
  - override /dataset: seed
  - override /split: subject_dependent

dataset: {sessions: [1, 2]}
split: {train_per_class: 3}
selection: refit
trainer: {max_epochs: 100}
audit: {peek: true}  # the authors' code reports the best test epoch, which is shown as the peek figure

published:
  table: cugcn_1
  model: cugcn
  dataset: seed
  accuracy: 95.7
  std: 5.32
  source: CU-GCN, Table I
