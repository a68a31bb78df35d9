# Pieces of signal start at random moments of a trial.
_target_: eegbench.augmentations.RandomCrop
