# @package _global_
# Without the model's own augmentation.
defaults:
  - override /augmentation: none
