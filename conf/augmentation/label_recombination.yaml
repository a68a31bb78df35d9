_target_: eegbench.augmentations.LabelRecombination
signal_parts: 5  # features are cut into their bands instead
