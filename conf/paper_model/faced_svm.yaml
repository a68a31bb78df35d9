# @package _global_
# What the FACED presets set only for model=svm.
model: {kernel: linear, c: 0.01}
