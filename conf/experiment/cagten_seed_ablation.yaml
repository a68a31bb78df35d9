# @package _global_
# CAG-TEN without each of its parts. The paper gives no figures for these.
defaults:
  - cagten_seed
  - _self_

published: {accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      ablation: full,cagten_shared,cagten_no_encoder,no_augmentation
