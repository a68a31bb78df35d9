# @package _global_
# FACED's nine emotions across subjects, in the authors' ten folds, beside the published figures.
defaults:
  - /as_published@_global_
  - override /dataset: faced
  - override /split: subject_kfold
  - override /paper: faced

dataset: {last_seconds: 30}
split: {n_folds: 10, remainder: last}
features: {smoothing: lds}
normalize: subject

published: {table: faced, dataset: faced, accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: svm,dgcnn,rgnn
