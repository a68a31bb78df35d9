defaults:
  - override /split@_global_.split: subject_kfold

_target_: eegbench.datasets.faced.Faced
root: null  # $EEGBENCH_DATA/faced, else data/faced
source: auto  # features, signals, bids; auto takes the first of these that is there
target: emotion  # emotion (nine classes), valence (three)
