# @package _global_
# A fixed coherence adjacency, without the edge predictor.
model: {edge_predictor: false, adjacency: coherence}
