# @package _global_
# The inverted embedding with centrality and structure bias.
model: {region_encoding: false}
