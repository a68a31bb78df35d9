# @package _global_
# VBH-GNN, Table 3.
defaults:
  - vbhgnn_dreamer_valence
  - _self_

published: {table: vbhgnn_3_dreamer, accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset.target: arousal,valence
      model.modalities: "[ecg],[eeg],[eeg,ecg]"
