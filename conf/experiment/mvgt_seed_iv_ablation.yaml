# @package _global_
# MVGT, Table II.
defaults:
  - mvgt_seed_iv
  - _self_

published: {table: mvgt_2, accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      ablation: mvgt_plain,mvgt_inverted,mvgt_bre,mvgt_ce,mvgt_ce_bre,mvgt_gse,mvgt_bre_gse,mvgt_ce_gse,full
