# @package _global_
# The inverted embedding with structure bias.
model: {centrality: false, region_encoding: false}
