_target_: eegbench.augmentations.GraphMixup
psi: 2.0  # weights come from Beta(psi, psi)
