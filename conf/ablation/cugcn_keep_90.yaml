# @package _global_
# A fixed keep probability.
model: {keep: 0.9, learn_keep: false}
