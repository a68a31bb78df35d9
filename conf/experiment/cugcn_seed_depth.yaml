# @package _global_
# CU-GCN, Table V: depth, without the edge predictor.
defaults:
  - cugcn_seed_loso
  - _self_

model: {edge_predictor: false}
published: null
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.backbone: gcn,sgc,egcn
      model.layers: 2,4,6,8
