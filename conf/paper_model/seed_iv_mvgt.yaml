# @package _global_
# What the SEED-IV presets set only for model=mvgt.
model: {regions: general}
