# @package _global_
# CU-GCN across subjects, on one session.
defaults:
  - override /model: cugcn
  - override /dataset: seed
  - override /split: loso

dataset: {sessions: [1]}
trainer: {max_epochs: 100}

published:
  dataset: seed
  accuracy: 87.1
  std: 5.44
  source: CU-GCN, Table III
