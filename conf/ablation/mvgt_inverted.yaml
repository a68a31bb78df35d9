# @package _global_
# The inverted embedding alone.
model: {centrality: false, region_encoding: false, structure_bias: false}
