_target_: eegbench.datasets.deap.Deap
root: null  # $EEGBENCH_DATA/deap, else data/deap
target: valence  # valence, arousal, dominance, liking
threshold: 5
tie: low  # the class of a rating equal to the threshold: low, high, drop
baseline: drop  # drop, subtract
