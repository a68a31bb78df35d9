defaults:
  - override /augmentation@_global_.augmentation: label_recombination

_target_: eegbench.models.cagten.CAGTEN
windows: 5
batch_size: 72

embedding: 10
outputs: 4
width: null  # the encoder reads channels x outputs values; a number projects them to that width first
layers: 2
heads: 4
feedforward: 128
dropout: 0.1
channel_adaptive: true
temporal_encoder: true
