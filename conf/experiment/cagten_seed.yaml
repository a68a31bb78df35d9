# @package _global_
# CAG-TEN: five folds by trial, each with one trial of each class.
defaults:
  - /as_published@_global_
  - override /model: cagten
  - override /dataset: seed
  - override /split: trial_kfold

selection: refit
trainer: {max_epochs: 30}
audit: {peek: true}  # the paper reports the best test epoch, which is shown as the peek figure

published:
  table: cagten_1
  model: cagten
  dataset: seed
  accuracy: 95.4
  std: 9.3
  source: CAG-TEN, Table 1
