# A deep graph network over the electrodes, whose layers learn how many edges to keep.
defaults:
  - override /augmentation@_global_.augmentation: graph_mixup

_target_: eegbench.models.cugcn.CUGCN
needs_positions: true  # of a table of features, it reads only those that belong to an electrode
lr: 3.0e-3
schedule: cosine
patience: 10

layers: 6  # graph convolutions
hidden: 32  # values for each electrode
backbone: egcn  # the kind of convolution: egcn, gcn, sgc
adjacency: distance  # the graph to start from: distance, coherence, random
random_neighbours: 4  # of a node in the random graph; null joins all
edge_predictor: true  # false: no masks, and the adjacency stays as it starts
keep: 0.9  # where each layer's keep probability starts
learn_keep: true  # whether the keep probabilities train
temperature: 0.67  # of the relaxed masks; lower is nearer to 0 or 1
rescale_masks: true  # divide by the masks' mean, so that p does not scale a layer's output
prior_precision: 0.01  # the factor of the squared weights in eq. 12; at 1, the deeper layers decay to nothing
readout: flatten  # how the electrodes reach the classifier: flatten, sum
uncertainty_passes: 16  # random passes for each test sample's uncertainty
