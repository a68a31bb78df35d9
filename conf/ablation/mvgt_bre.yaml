# @package _global_
# The inverted embedding with region encoding.
model: {centrality: false, structure_bias: false}
