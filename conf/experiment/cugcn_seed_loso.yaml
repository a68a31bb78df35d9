# @package _global_
# CU-GCN across subjects, on one session.
defaults:
  - /as_published@_global_
  - override /model: cugcn
  - override /dataset: seed
  - override /split: loso

dataset: {sessions: [1]}
selection: refit
trainer: {max_epochs: 100}
audit: {peek: true}  # the authors' code reports the best test epoch, which is shown as the peek figure

published:
  table: cugcn_3
  model: cugcn
  dataset: seed
  accuracy: 87.1
  std: 5.44
  source: CU-GCN, Table III
