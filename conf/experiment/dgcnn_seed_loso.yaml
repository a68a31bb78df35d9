# @package _global_
# DGCNN across subjects, on one session.
defaults:
  - /as_published@_global_
  - override /model: dgcnn
  - override /dataset: seed
  - override /split: loso

dataset: {sessions: [1]}
selection: refit
trainer: {max_epochs: 30}

published:
  table: cugcn_3
  model: dgcnn
  dataset: seed
  accuracy: 79.95
  std: 9.02
  source: as quoted in CU-GCN, Table III
