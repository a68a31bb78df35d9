# @package _global_
# MVGT, Table I: the four region schemes.
defaults:
  - mvgt_seed
  - _self_

published: {accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.regions: lobe,general,hemisphere,frontal
