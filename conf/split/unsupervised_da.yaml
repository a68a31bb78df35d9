_target_: eegbench.splits.UnsupervisedAdaptation
validation_share: 0.2  # of the training subjects
