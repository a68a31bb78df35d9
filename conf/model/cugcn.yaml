defaults:
  - override /augmentation@_global_.augmentation: graph_mixup

_target_: eegbench.models.cugcn.CUGCN
lr: 3.0e-3
schedule: cosine
patience: 10

layers: 6
hidden: 32
backbone: egcn  # egcn, gcn, sgc
adjacency: distance  # distance, coherence, random
edge_predictor: true  # false: no masks, and the adjacency stays as it starts
keep: 0.9  # where each layer's keep probability starts
learn_keep: true
temperature: 0.67
readout: flatten  # flatten, sum
uncertainty_passes: 16
