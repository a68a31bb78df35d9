# A table of features that were computed elsewhere.
defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.feature_table.FeatureTable
table: null  # a row for each window, with columns for subject, label and the features
target: label  # the column that holds the labels; [valence,arousal] gives quadrants
threshold: null  # divides ratings into low and high; [4,6] gives three levels, and median each subject's own
tie: low  # the class of a rating equal to the threshold: low, high, drop
scale: null  # the ratings' range, as [1,9]; trials rated outside it are left out
labels: null  # a table of labels or ratings that is kept apart from the signals
key: null  # the column of it that joins rows to trials, or by_order; null takes its trial, stimulus and event
session_order: []  # the sessions' names from first to last, as in [pre,post], if the names do not show it
encoding: null  # of text files, such as cp1251; null works it out
