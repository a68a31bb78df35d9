# @package _global_
# DGCNN: trials 1-9 train and 10-15 test, in two sessions.
defaults:
  - /as_published@_global_
  - override /model: dgcnn
  - override /dataset: seed
  - override /split: subject_dependent

dataset: {sessions: [1, 2]}
selection: refit
trainer: {max_epochs: 30}

published:
  table: mvgt_1
  model: dgcnn
  dataset: seed
  accuracy: 90.4
  std: 8.49
  source: as quoted in MVGT, Table I
