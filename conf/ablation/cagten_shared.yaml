# @package _global_
# All channels share their weights.
model: {channel_adaptive: false}
