# @package _global_
# A fixed random adjacency, without the edge predictor.
model: {edge_predictor: false, adjacency: random}
