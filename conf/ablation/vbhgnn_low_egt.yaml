# @package _global_
# A tenth of the EGT loss.
model: {egt_weight: 0.1}
