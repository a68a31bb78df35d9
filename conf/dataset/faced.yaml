# FACED: nine emotions. It has an open copy.
defaults:
  - override /split@_global_.split: subject_kfold

_target_: eegbench.datasets.faced.Faced
root: null  # its folder; null takes $EEGBENCH_DATA/faced, else data/faced
source: auto  # features, signals, bids; auto takes the first of these that is there
target: emotion  # emotion (nine classes), valence (three), binary (two, without the neutral clips); with a threshold, a viewer's own rating
threshold: null  # divides ratings into low and high; [4,6] gives three levels, and median each subject's own
tie: low  # the class of a rating equal to the threshold: low, high, drop
scale: null  # the ratings' range, as [1,9], if not the set's own; trials rated outside it are left out
labels: null  # a table of labels or ratings that is kept apart from the signals
key: null  # the column of it that joins rows to trials, or by_order; null takes its trial, stimulus and event
download: false  # fetch the open BIDS copy of the chosen subjects
url: null  # where to download from; null takes the archive itself
