# @package _global_
# DGCNN across subjects, on one session.
defaults:
  - override /model: dgcnn
  - override /dataset: seed
  - override /split: loso

dataset: {sessions: [1]}
selection: last
trainer: {max_epochs: 30}

published:
  dataset: seed
  accuracy: 79.95
  std: 9.02
  source: as quoted in CU-GCN, Table III
