model:
  name: features
  windows: 1
  stride: 1
  optimizer: adam
  lr: 0.001
  weight_decay: 0.0
  schedule: constant
  batch_size: 32
  patience: null
  balance_classes: false
  _target_: tests.models.plain.Shaped
  axes:
  - channel
  - band
  shape:
  - 6
  - 5
  classes: 2
  ending: null
  fingerprint: 6b8b02aaed0b07a8
dataset:
  name: recordings
  subjects: all
  sessions: all
  channels: all
  drop_channels: []
  last_seconds: null
  allow_flat: false
  _target_: eegbench.datasets.recordings.Recordings
  manifest: trials.csv
  target: label
  threshold: null
  tie: low
  scale: null
  labels: null
  key: null
  answers: null
  question: null
  baseline: drop
  baseline_seconds: null
  annotations: false
  trial_seconds: null
  trial_start: null
  trial_end: null
  events: null
  event_mask: null
  block_seconds: null
  rate: null
  channel_names: []
  eeg_channels: []
  unit: null
  montage: null
  encoding: null
  variable: null
  sample_bits: null
split:
  name: loso
  calibration_trials: 0
  calibration_labels: false
  calibration_classes: all
  _target_: eegbench.splits.LeaveOneSubjectOut
  validation_share: 0.2
augmentation:
  name: none
  _target_: eegbench.augmentations.Augmentation
experiment: null
ablation: null
features:
  kind: de
  bands:
    delta:
    - 1.0
    - 4.0
    theta:
    - 4.0
    - 8.0
    alpha:
    - 8.0
    - 14.0
    beta:
    - 14.0
    - 31.0
    gamma:
    - 31.0
    - 50.0
  window: 1.0
  smoothing: none
preprocess:
  bandpass: null
  notch: null
  reference: null
  eyes: null
quality:
  drop_bad: true
  drop_flat: true
  max_amplitude: 100000
  interpolate: false
  allow_alike: false
normalize: train
selection: validation
steps: null
candidates: []
metric: accuracy
positive_class: null
audit:
  shuffle_labels: false
  peek: false
  importance: false
  mix_windows: false
  probe: null
trainer:
  max_epochs: 2
  precision: 32-true
  accelerator: auto
  devices: 1
  min_epochs: null
  check_val_every_n_epoch: 1
  max_steps: null
  max_time: null
  limit_train_batches: null
  accumulate_grad_batches: null
  gradient_clip_val: null
  deterministic: null
  profiler: null
callbacks: {}
seed: 0
folds: all
jobs: 1
threads: 1
resume: true
checkpoint_seconds: 60
pictures: false
output_dir: outputs
title: eegbench
run_name: null
published: null
