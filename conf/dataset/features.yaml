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
key: null  # the one column of it that joins rows to trials; null uses all that both share, and by_order none
encoding: null  # of text files, such as cp1251; null works it out
