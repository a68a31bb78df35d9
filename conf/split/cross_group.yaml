_target_: eegbench.splits.CrossGroup
validation_share: 0.2  # of the training subjects
