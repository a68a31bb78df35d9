# One final model that trains on everyone. It has no test score.
_target_: eegbench.splits.AllData
validation_share: 0.2  # the share of the subjects that chooses the epoch and the settings, and then trains too
