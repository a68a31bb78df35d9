# @package _global_
# CU-GCN, Table V: depth, without the edge predictor.
defaults:
  - cugcn_seed_loso
  - _self_

published: {table: cugcn_5, accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      ablation: cugcn_classic_gcn,cugcn_classic_sgc,cugcn_distance
      model.layers: 2,4,6,8
