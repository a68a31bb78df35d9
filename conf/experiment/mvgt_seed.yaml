# @package _global_
# MVGT-F: trials 1-9 train and 10-15 test, in two sessions.
defaults:
  - /as_published@_global_
  - override /model: mvgt
  - override /dataset: seed
  - override /split: subject_dependent

dataset: {sessions: [1, 2]}
selection: refit
trainer: {max_epochs: 30}

published:
  table: mvgt_1
  model: mvgt
  dataset: seed
  accuracy: 96.55
  std: 4.18
  source: MVGT, Table I
