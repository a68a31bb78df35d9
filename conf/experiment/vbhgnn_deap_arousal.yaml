# @package _global_
# VBH-GNN: supervised adaptation to each subject, five rotations.
defaults:
  - /as_published@_global_
  - override /model: vbhgnn
  - override /dataset: deap
  - override /split: supervised_da
  - override /paper: adaptation

dataset: {target: arousal}

published:
  table: vbhgnn_1
  model: vbhgnn
  dataset: deap
  accuracy: 73.5
  std: 7.22
  f1: 71.53
  source: VBH-GNN, Table 1
