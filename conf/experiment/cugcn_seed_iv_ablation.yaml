# @package _global_
# CU-GCN, Table IV.
defaults:
  - cugcn_seed_iv_loso
  - _self_

published: {table: cugcn_4, accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      ablation: full,cugcn_gcn,cugcn_sgc,cugcn_distance,cugcn_coherence,cugcn_random,no_augmentation
