# @package _global_
# The classic GCN: a fixed graph, without the edge predictor and without mixup.
defaults:
  - override /augmentation: none

model: {backbone: gcn, edge_predictor: false}
