# @package _global_
# CAG-TEN across subjects.
defaults:
  - /as_published@_global_
  - override /model: cagten
  - override /dataset: seed
  - override /split: loso

dataset: {sessions: [1]}
selection: refit
trainer: {max_epochs: 30}
audit: {peek: true}  # the paper reports the best test epoch, which is shown as the peek figure

published:
  table: cagten_2
  model: cagten
  dataset: seed
  accuracy: 87.0
  std: 5.56
  source: CAG-TEN, Table 2
