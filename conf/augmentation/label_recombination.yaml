# New samples are put together from parts of samples of one class.
_target_: eegbench.augmentations.LabelRecombination
signal_parts: 5  # the parts of a piece of signal; features are cut into their bands instead
