# @package _global_
# A two-layer SGC in place of the eGCN.
model: {backbone: sgc, layers: 2}
