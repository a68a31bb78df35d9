# @package _global_
# What the FACED presets set only for model=rgnn.
model: {batch_size: 256, adversary: 0}
