# A sparse learned graph, with an adversary on each node and soft labels.
_target_: eegbench.models.rgnn.RGNN
needs_positions: true  # of a table of features, it reads only those that belong to an electrode
lr: 3.0e-3
batch_size: 16

hidden: 32  # values for each electrode
hops: 2  # how often features pass over the graph
dropout: 0.7  # the share of values that dropout sets to zero
readout: sum  # how the electrodes reach the classifier: sum (the authors'), flatten
learn_graph: true  # whether the graph trains
sparsity: 1.0e-3  # the weight of the graph's L1 norm
adversary: 1.0  # NodeDAT, under a split that shows the tested subject; 0 switches it off
label_noise: 0.2  # EmotionDL; 0 switches it off
