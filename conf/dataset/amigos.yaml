# AMIGOS: ratings of videos.
_target_: eegbench.datasets.amigos.Amigos
root: null  # its folder; null takes $EEGBENCH_DATA/amigos, else data/amigos
target: valence  # valence, arousal, dominance, liking
threshold: 5  # divides ratings into low and high; [4,6] gives three levels, and median each subject's own
tie: low  # the class of a rating equal to the threshold: low, high, drop
scale: null  # the ratings' range, as [1,9], if not the set's own; trials rated outside it are left out
labels: null  # a table of labels or ratings that is kept apart from the signals
key: null  # the column of it that joins rows to trials, or by_order; null takes its trial, stimulus and event
baseline: drop  # subtract takes the baseline's mean features off each window; drop ignores it
videos: short  # short (1 to 16), long (17 to 20), all
