# @package _global_
# Without the BGI loss.
model: {bgi_weight: 0.0}
