# As loso, but training may see the tested subject's samples without their labels.
_target_: eegbench.splits.UnsupervisedAdaptation
validation_share: 0.2  # the share of the training subjects that validates
