# @package _global_
# A fixed keep probability.
model: {keep: 0.3, learn_keep: false}
