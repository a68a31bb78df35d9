# Each sample and its label are mixed with another of the batch.
_target_: eegbench.augmentations.GraphMixup
psi: 2.0  # weights come from Beta(psi, psi)
