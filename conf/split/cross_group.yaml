# Each site or headset is tested by a model that was trained on the others.
_target_: eegbench.splits.CrossGroup
validation_share: 0.2  # the share of the training subjects that validates
