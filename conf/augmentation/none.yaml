_target_: eegbench.augmentations.Augmentation
