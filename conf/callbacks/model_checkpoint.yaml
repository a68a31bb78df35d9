# Keep Lightning's checkpoints in the run folder.
model_checkpoint:
  _target_: pytorch_lightning.callbacks.ModelCheckpoint
  every_n_epochs: 1  # how often to save
  save_top_k: -1  # how many to keep; -1 keeps all
