# @package _global_
# The inverted embedding with centrality and region encoding.
model: {structure_bias: false}
