# As loso, but some labelled trials of the tested subject train too.
_target_: eegbench.splits.SupervisedAdaptation
n_folds: 5  # parts of the subject's trials: one trains, one validates, and the rest test
rotations: null  # run only the first N rotations of each subject
