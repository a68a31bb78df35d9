# One model trains on dataset, and is tested on every subject of test_dataset, which chooses this split.
_target_: eegbench.splits.CrossDataset
validation_share: 0.2  # the share of the training set's subjects that validates
