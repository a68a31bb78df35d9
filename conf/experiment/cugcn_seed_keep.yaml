# @package _global_
# CU-GCN, Table VI: fixed keep probabilities against learned ones.
defaults:
  - cugcn_seed_loso
  - _self_

published: {table: cugcn_6, accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      ablation: cugcn_keep_30,cugcn_keep_50,cugcn_keep_70,cugcn_keep_90,full
