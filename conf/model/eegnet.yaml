# A compact convolutional network on the signal.
defaults:
  - override /augmentation@_global_.augmentation: random_crop

_target_: eegbench.models.eegnet.EEGNet
_bandpass_: [4, 40]  # the default of preprocess.bandpass
seconds: 4  # the length of a piece of signal
rate: 128  # signals are resampled to this rate in Hz, unless it is null

filters: 8  # temporal filters
depth: 2  # spatial filters for each temporal one
pointwise: 16  # maps after the separable convolution
filter_seconds: 0.5  # the length of the temporal filters
dropout: 0.25  # the share of values that dropout sets to zero
