# @package _global_
# A two-layer GCN in place of the eGCN.
model: {backbone: gcn, layers: 2}
