# @package _global_
# VBH-GNN: supervised adaptation to each subject, five rotations.
defaults:
  - /as_published@_global_
  - override /model: vbhgnn
  - override /dataset: deap
  - override /split: supervised_da
  - override /paper: adaptation

dataset: {target: valence}

published:
  table: vbhgnn_1
  model: vbhgnn
  dataset: deap
  accuracy: 71.21
  std: 6.41
  f1: 71.85
  source: VBH-GNN, Table 1
