# @package _global_
# VBH-GNN: supervised adaptation to each subject, five rotations.
defaults:
  - override /model: vbhgnn
  - override /dataset: deap
  - override /split: supervised_da

dataset: {target: valence}
model: {lr: 3.0e-5}
trainer: {max_epochs: 500}

published:
  dataset: deap
  accuracy: 71.21
  std: 6.41
  f1: 71.85
  source: VBH-GNN, Table 1
