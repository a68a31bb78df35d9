# @package _global_
# MVGT-G: trials 1-16 train and 17-24 test, in three sessions.
defaults:
  - /as_published@_global_
  - override /model: mvgt
  - override /dataset: seed_iv
  - override /split: subject_dependent
  - override /paper: seed_iv

selection: refit
trainer: {max_epochs: 30}

published:
  table: mvgt_1
  model: mvgt
  dataset: seed_iv
  accuracy: 94.03
  std: 7.77
  source: MVGT, Table I
