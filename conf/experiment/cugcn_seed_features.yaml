# @package _global_
# CU-GCN, Table I: each feature in each band, and in all (null).
defaults:
  - cugcn_seed
  - _self_

published: {accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      features.kind: de,psd,dasm,rasm
      features.bands: "[delta],[theta],[alpha],[beta],[gamma],null"
