_target_: eegbench.datasets.dreamer.Dreamer
root: null  # $EEGBENCH_DATA/dreamer, else data/dreamer
target: valence  # valence, arousal, dominance
threshold: 3
tie: low  # the class of a rating equal to the threshold: low, high, drop
baseline: drop  # drop, subtract
