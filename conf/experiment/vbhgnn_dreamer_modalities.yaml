# @package _global_
# VBH-GNN, Table 3.
defaults:
  - vbhgnn_dreamer_valence
  - _self_

published: null
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset.target: arousal,valence
      model.modalities: "[ecg],[eeg],[eeg,ecg]"
