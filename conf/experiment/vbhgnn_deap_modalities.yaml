# @package _global_
# VBH-GNN, Table 3.
defaults:
  - vbhgnn_deap_valence
  - _self_

published: {table: vbhgnn_3_deap, accuracy: null}  # each job takes its own cell
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset.target: arousal,valence
      model.modalities: "[eog],[emg],[eog,emg,gsr],[eeg],[eeg,eog,emg,gsr]"
