# SEED-V: five emotions.
_target_: eegbench.datasets.seed_v.SeedV
_train_trials_: 10
root: null  # its folder; null takes $EEGBENCH_DATA/seed_v, else data/seed_v
source: auto  # features, signals; auto prefers the supplied features
feature_order: auto  # of the 310 supplied values: by_channel, by_band; auto tells it from their sizes
sample_bits: null  # of the Neuroscan files: 16, 32
