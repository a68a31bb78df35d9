_target_: eegbench.models.eegnet.EEGNet
seconds: 4
rate: 128  # faster signals are resampled, unless this is null

filters: 8
depth: 2
pointwise: 16
filter_seconds: 0.5
dropout: 0.25
