# SEED-IV: four emotions.
_target_: eegbench.datasets.seed.SeedIV
_train_trials_: 16
root: null  # its folder; null takes $EEGBENCH_DATA/seed_iv, else data/seed_iv
source: auto  # features, signals; auto prefers the supplied features
