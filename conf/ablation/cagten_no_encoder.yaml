# @package _global_
# Windows are averaged, without the temporal encoder.
model: {temporal_encoder: false}
