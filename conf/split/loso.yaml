_target_: eegbench.splits.LeaveOneSubjectOut
validation_share: 0.2  # of the training subjects
