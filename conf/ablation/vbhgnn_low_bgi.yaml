# @package _global_
# A tenth of the BGI loss.
model: {bgi_weight: 0.1}
