# @package _global_
# A plain Transformer over time points.
model: {inverted: false}
