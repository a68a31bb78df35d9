# Batches are used as they are.
_target_: eegbench.augmentations.Augmentation
