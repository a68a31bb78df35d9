# @package _global_
# CU-GCN, Table III: each band, and all (null).
defaults:
  - cugcn_seed_loso
  - _self_

published: {accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      features.bands: "[delta],[theta],[alpha],[beta],[gamma],null"
