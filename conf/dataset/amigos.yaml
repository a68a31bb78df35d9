_target_: eegbench.datasets.amigos.Amigos
root: null  # $EEGBENCH_DATA/amigos, else data/amigos
target: valence  # valence, arousal, dominance, liking
threshold: 5
tie: low  # the class of a rating equal to the threshold: low, high, drop
baseline: drop  # drop, subtract
videos: short  # short (1 to 16), long (17 to 20), all
