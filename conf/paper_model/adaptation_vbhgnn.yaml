# @package _global_
# What the adaptation presets set only for model=vbhgnn. Its epochs are a few steps each, so every fifth is validated.
model: {lr: 3.0e-5, epoch_over: target}
trainer: {max_epochs: 500, check_val_every_n_epoch: 5}
