# @package _global_
# MVGT, Table II.
defaults:
  - mvgt_seed_iv
  - _self_

published: null
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      ablation: mvgt_plain,mvgt_inverted,mvgt_ce,mvgt_bre,mvgt_gse,mvgt_ce_bre,mvgt_ce_gse,mvgt_bre_gse,full
