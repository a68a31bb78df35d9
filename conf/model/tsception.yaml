# Temporal filters of three lengths, then spatial filters over the head and its halves.
defaults:
  - override /augmentation@_global_.augmentation: random_crop

_target_: eegbench.models.tsception.TSception
_bandpass_: [4, 45]  # the default of preprocess.bandpass
seconds: 4  # the length of a piece of signal
rate: 128  # signals are resampled to this rate in Hz, unless it is null
batch_size: 64

filters: 15  # temporal filters of each length
spatial_filters: 15  # filters over the head, and over each half
hidden: 32  # units of the classifier
dropout: 0.5  # the share of values that dropout sets to zero
