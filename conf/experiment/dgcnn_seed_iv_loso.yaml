# @package _global_
# DGCNN across subjects, on all sessions.
defaults:
  - /as_published@_global_
  - override /model: dgcnn
  - override /dataset: seed_iv
  - override /split: loso

selection: refit
trainer: {max_epochs: 30}

published:
  table: cugcn_3
  model: dgcnn
  dataset: seed_iv
  accuracy: 52.82
  std: 9.23
  source: as quoted in CU-GCN, Table III
