defaults:
  - override /augmentation@_global_.augmentation: random_crop

_target_: eegbench.models.eegnet.EEGNet
_bandpass_: [4, 40]  # the default of preprocess.bandpass
seconds: 4
rate: 128  # faster signals are resampled, unless this is null

filters: 8
depth: 2
pointwise: 16
filter_seconds: 0.5
dropout: 0.25
