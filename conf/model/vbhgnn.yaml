# Bayesian graphs over EEG and peripheral signals, adapted to the tested subject.
defaults:
  - override /split@_global_.split: supervised_da

_target_: eegbench.models.vbhgnn.VBHGNN
seconds: 4  # the length of a piece of signal
rate: 128  # signals are resampled to this rate in Hz, unless it is null
modalities: [eeg, eog, emg, ecg, gsr]  # the kinds of signal to read, where present
weight_decay: 1.0e-3
epoch_over: source  # an epoch passes once over the source, or over the labelled target

width: 128  # values in a node
edge_width: 128  # values in an edge's embedding
hidden: 128  # units of the classifier
temporal_nodes: 32  # the moments of a piece that form the temporal graph
filters: 8  # temporal filters for each kind of signal
filter_seconds: 0.1  # their length
dropout: 0.5  # the share of values that dropout sets to zero
eps: 1.0e-5  # a small constant that keeps divisions and logarithms finite
gate: linear  # eq. 16's sample gates the edges as it is; through softplus it never closes
self_loops: false  # true adds the identity to eq. 9, which lets the network bypass its graphs
bgi_weight: 1.0  # of the loss of Bayesian graph inference
egt_weight: 1.0  # of the loss of the emotional graph transform
spatial_weight: 1.0  # of the spatial graph's losses (eq. 5)
temporal_weight: 1.0  # of the temporal graph's losses
source_weight: 1.0  # of the classification loss on the other subjects
target_weight: 1.0  # of the classification loss on the tested subject's labelled trials
