# Always the commonest class of the training data.
_target_: eegbench.models.baselines.Majority
batch_size: 1024
