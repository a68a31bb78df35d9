# A graph convolution with separate weights for each channel, then a Transformer over windows.
defaults:
  - override /augmentation@_global_.augmentation: label_recombination

_target_: eegbench.models.cagten.CAGTEN
windows: 5
batch_size: 72

embedding: 10  # values in each channel's embedding (d)
outputs: 4  # values that the graph convolution gives each channel (O)
width: null  # the encoder reads channels x outputs values; a number projects them to that width first
layers: 2  # of the temporal encoder
heads: 4  # of attention
feedforward: 128  # the width of each layer's feed-forward network
dropout: 0.1  # the share of values that dropout sets to zero
channel_adaptive: true  # false makes all channels share their weights
temporal_encoder: true  # false averages the windows instead
