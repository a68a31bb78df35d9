# @package _global_
# MVGT-F: trials 1-9 train and 10-15 test, in two sessions.
defaults:
  - override /model: mvgt
  - override /dataset: seed
  - override /split: subject_dependent

dataset: {sessions: [1, 2]}
model: {regions: frontal}
selection: last
trainer: {max_epochs: 30}

published:
  dataset: seed
  accuracy: 96.55
  std: 4.18
  source: MVGT, Table I
