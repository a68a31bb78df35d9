# @package _global_
# What the FACED presets set only for model=dgcnn.
model: {batch_size: 256}
