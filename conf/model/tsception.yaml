defaults:
  - override /augmentation@_global_.augmentation: random_crop

_target_: eegbench.models.tsception.TSception
_bandpass_: [4, 45]  # the default of preprocess.bandpass
seconds: 4
rate: 128  # faster signals are resampled, unless this is null
batch_size: 64

filters: 15
spatial_filters: 15
hidden: 32
dropout: 0.5
