_target_: eegbench.splits.TrialKFold
n_folds: 5
