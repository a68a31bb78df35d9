defaults:
  - override /augmentation@_global_.augmentation: graph_mixup

_target_: eegbench.models.cugcn.CUGCN
needs_positions: true  # so it gets no features that belong to no electrode
lr: 3.0e-3
schedule: cosine
patience: 10

layers: 6
hidden: 32
backbone: egcn  # egcn, gcn, sgc
adjacency: distance  # distance, coherence, random
random_neighbours: 4  # of a node in the random graph; null joins all
edge_predictor: true  # false: no masks, and the adjacency stays as it starts
keep: 0.9  # where each layer's keep probability starts
learn_keep: true
temperature: 0.67
rescale_masks: true  # divide by the masks' mean, so that p does not scale a layer's output
prior_precision: 0.01  # the factor of the squared weights in eq. 12; at 1, the deeper layers decay to nothing
readout: flatten  # flatten, sum
uncertainty_passes: 16
