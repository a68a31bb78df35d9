_target_: eegbench.models.mvgt.MVGT
needs_positions: true  # so it gets no features that belong to no electrode
windows: 5
optimizer: adamw
lr: 1.0e-3
weight_decay: 0.1

width: 64
bases: 32
layers: 4
heads: 2
feedforward: 64
recycling: 3
dropout: 0.1
regions: frontal  # lobe, general, frontal, hemisphere
centrality: true
region_encoding: true
structure_bias: true
inverted: true  # false makes time points the tokens, without the three encodings above
