# @package _global_
# The inverted embedding with region encoding and structure bias.
model: {centrality: false}
