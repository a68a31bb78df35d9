_target_: eegbench.augmentations.RandomCrop
