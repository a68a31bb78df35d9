# As loso, but training may see the tested subject's samples without their labels.
_target_: eegbench.splits.UnsupervisedAdaptation
validation_share: 0.2  # the share of the training subjects that validates
n_train_subjects: null  # how many of the other subjects a fold has, with those who validate; null is all
seed: 0  # draws those subjects
