# Stop when a score no longer improves.
early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping
  monitor: val_loss  # the score to watch
  mode: min  # min or max: which way is better
  patience: 5  # epochs without an improvement
  min_delta: 0.0  # the least change that counts
