_target_: eegbench.models.baselines.Majority
batch_size: 1024
