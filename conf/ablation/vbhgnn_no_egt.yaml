# @package _global_
# Without the EGT loss.
model: {egt_weight: 0.0}
