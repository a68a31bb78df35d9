# @package _global_
# The classic SGC: a fixed graph, without the edge predictor and without mixup.
defaults:
  - override /augmentation: none

model: {backbone: sgc, edge_predictor: false}
