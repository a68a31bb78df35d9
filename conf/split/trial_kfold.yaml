# Each session's trials are divided into parts, and each part is tested in turn.
_target_: eegbench.splits.TrialKFold
n_folds: 5  # how many parts
