# @package _global_
# VBH-GNN, Table 2.
defaults:
  - vbhgnn_deap_valence
  - _self_

published: {table: vbhgnn_2, accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset.target: arousal,valence
      ablation: vbhgnn_no_bgi,vbhgnn_low_bgi,vbhgnn_no_egt,vbhgnn_low_egt,full
