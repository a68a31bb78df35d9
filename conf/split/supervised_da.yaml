_target_: eegbench.splits.SupervisedAdaptation
n_folds: 5
rotations: null  # run only the first N rotations of each subject
