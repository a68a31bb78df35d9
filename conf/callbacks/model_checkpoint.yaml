model_checkpoint:
  _target_: pytorch_lightning.callbacks.ModelCheckpoint
  every_n_epochs: 1
  save_top_k: -1  # all
