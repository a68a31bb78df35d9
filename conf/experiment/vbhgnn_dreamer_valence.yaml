# @package _global_
# VBH-GNN: supervised adaptation to each subject, five rotations.
defaults:
  - /as_published@_global_
  - override /model: vbhgnn
  - override /dataset: dreamer
  - override /split: supervised_da
  - override /paper: adaptation

dataset: {target: valence}

published:
  table: vbhgnn_1
  model: vbhgnn
  dataset: dreamer
  accuracy: 73.38
  std: 4.21
  f1: 69.08
  source: VBH-GNN, Table 1
