# DREAMER: ratings of film clips.
_target_: eegbench.datasets.dreamer.Dreamer
root: null  # its folder; null takes $EEGBENCH_DATA/dreamer, else data/dreamer
target: valence  # valence, arousal, dominance
threshold: 3  # divides ratings into low and high; [4,6] gives three levels, and median each subject's own
tie: low  # the class of a rating equal to the threshold: low, high, drop
scale: null  # the ratings' range, as [1,9], if not the set's own; trials rated outside it are left out
labels: null  # a table of labels or ratings that is kept apart from the signals
key: null  # the column of it that joins rows to trials, or by_order; null takes its trial, stimulus and event
baseline: drop  # subtract takes the baseline's mean features off each window; drop ignores it
