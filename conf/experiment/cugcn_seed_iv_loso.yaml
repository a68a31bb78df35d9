# @package _global_
# CU-GCN across subjects, on all sessions.
defaults:
  - /as_published@_global_
  - override /model: cugcn
  - override /dataset: seed_iv
  - override /split: loso

selection: refit
trainer: {max_epochs: 100}
audit: {peek: true}  # the authors' code reports the best test epoch, which is shown as the peek figure

published:
  table: cugcn_3
  model: cugcn
  dataset: seed_iv
  accuracy: 74.5
  std: 7.88
  source: CU-GCN, Table III
