# @package _global_
# CU-GCN across subjects, on all sessions.
defaults:
  - override /model: cugcn
  - override /dataset: seed_iv
  - override /split: loso

trainer: {max_epochs: 100}

published:
  dataset: seed_iv
  accuracy: 74.5
  std: 7.88
  source: CU-GCN, Table III
