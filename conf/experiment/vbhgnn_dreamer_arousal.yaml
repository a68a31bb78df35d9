# @package _global_
# VBH-GNN: supervised adaptation to each subject, five rotations.
defaults:
  - /as_published@_global_
  - override /model: vbhgnn
  - override /dataset: dreamer
  - override /split: supervised_da
  - override /paper: adaptation

dataset: {target: arousal}

published:
  table: vbhgnn_1
  model: vbhgnn
  dataset: dreamer
  accuracy: 70.64
  std: 7.74
  f1: 69.66
  source: VBH-GNN, Table 1
