# Each session is tested by a model that was trained on the subject's other sessions.
_target_: eegbench.splits.CrossSession
validation_share: 0.2  # the share of each class's training trials that validates
