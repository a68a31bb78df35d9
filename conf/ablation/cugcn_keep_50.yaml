# @package _global_
# A fixed keep probability.
model: {keep: 0.5, learn_keep: false}
