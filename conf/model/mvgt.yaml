# A Transformer over EEG channels that knows each electrode's region and its distances.
_target_: eegbench.models.mvgt.MVGT
needs_positions: true  # of a table of features, it reads only those that belong to an electrode
windows: 5
optimizer: adamw
lr: 1.0e-3
weight_decay: 0.1

width: 64  # values in a channel's token
bases: 32  # Gaussian bases that encode the distance between electrodes
layers: 4  # of the Transformer
heads: 2  # of attention
feedforward: 64  # the width of each layer's feed-forward network
recycling: 3  # how many times the tokens pass through the layers
dropout: 0.1  # the share of values that dropout sets to zero
regions: frontal  # the scheme of brain regions: lobe, general, frontal, hemisphere
centrality: true  # whether tokens get the centrality encoding
region_encoding: true  # whether tokens get their region's encoding
structure_bias: true  # whether distances bias the attention
inverted: true  # false makes time points the tokens, without the three encodings above
