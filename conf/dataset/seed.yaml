# SEED: three emotions.
_target_: eegbench.datasets.seed.Seed
_train_trials_: 9
root: null  # its folder; null takes $EEGBENCH_DATA/seed, else data/seed
source: auto  # features, signals; auto prefers the supplied features
