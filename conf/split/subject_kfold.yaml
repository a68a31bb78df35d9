_target_: eegbench.splits.SubjectKFold
n_folds: 5
validation_share: 0.2  # of the training subjects
# Or one fold, of given subjects: names, numbers or ranges, as in [100-122]. Only the test list is needed.
test_subjects: []
validation_subjects: []
train_subjects: []
