_target_: eegbench.models.tsception.TSception
seconds: 4
rate: 128  # faster signals are resampled, unless this is null
batch_size: 64

filters: 15
spatial_filters: 15
hidden: 32
dropout: 0.5
