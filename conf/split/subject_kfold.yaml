# The subjects are divided into parts, and each part is tested in turn.
_target_: eegbench.splits.SubjectKFold
n_folds: 5  # how many parts
remainder: spread  # where the subjects go who are left over after equal parts: spread, or last for the last part
validation_share: 0.2  # the share of the training subjects that validates
test_subjects: []  # for a single fold of given subjects: names, numbers or ranges, as in [100-122]
validation_subjects: []  # of that fold; by default a share of the others
train_subjects: []  # of that fold; by default the rest
