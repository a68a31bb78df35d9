# @package _global_
# A fixed distance adjacency, without the edge predictor.
model: {edge_predictor: false, adjacency: distance}
