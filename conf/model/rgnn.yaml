_target_: eegbench.models.rgnn.RGNN
needs_positions: true  # so it gets no features that belong to no electrode
lr: 3.0e-3
batch_size: 16

hidden: 32
hops: 2
dropout: 0.7
readout: sum  # sum, flatten
learn_graph: true
sparsity: 1.0e-3  # the weight of the graph's L1 norm
adversary: 1.0  # NodeDAT, under a split that shows the tested subject; 0 switches it off
label_noise: 0.2  # EmotionDL; 0 switches it off
