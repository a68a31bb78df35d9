# @package _global_
# VBH-GNN: supervised adaptation to each subject, five rotations.
defaults:
  - override /model: vbhgnn
  - override /dataset: dreamer
  - override /split: supervised_da

dataset: {target: valence}
model: {lr: 3.0e-5}
trainer: {max_epochs: 500}

published:
  dataset: dreamer
  accuracy: 73.38
  std: 4.21
  f1: 69.08
  source: VBH-GNN, Table 1
