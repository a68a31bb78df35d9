_target_: eegbench.splits.CrossSession
validation_share: 0.2  # of each class's training trials
