# @package _global_
# The inverted embedding with centrality.
model: {region_encoding: false, structure_bias: false}
