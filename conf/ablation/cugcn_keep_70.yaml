# @package _global_
# A fixed keep probability.
model: {keep: 0.7, learn_keep: false}
