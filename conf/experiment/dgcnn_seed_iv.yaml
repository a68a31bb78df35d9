# @package _global_
# DGCNN: trials 1-16 train and 17-24 test, in three sessions.
defaults:
  - /as_published@_global_
  - override /model: dgcnn
  - override /dataset: seed_iv
  - override /split: subject_dependent

selection: refit
trainer: {max_epochs: 30}

published:
  table: mvgt_1
  model: dgcnn
  dataset: seed_iv
  accuracy: 69.88
  std: 16.29
  source: as quoted in MVGT, Table I
