defaults:
  - override /split@_global_.split: supervised_da

_target_: eegbench.models.vbhgnn.VBHGNN
seconds: 4
rate: 128  # that of the paper's data; faster signals are resampled, unless this is null
modalities: [eeg, eog, emg, ecg, gsr]
weight_decay: 1.0e-3
epoch_over: source  # an epoch passes once over the source, or over the labelled target

width: 128
edge_width: 128
hidden: 128
temporal_nodes: 32
filters: 8
filter_seconds: 0.1
dropout: 0.5
eps: 1.0e-5
gate: linear  # eq. 16's sample gates the edges as it is; through softplus it never closes
self_loops: false  # true adds the identity to eq. 9, which lets the network bypass its graphs
bgi_weight: 1.0
egt_weight: 1.0
spatial_weight: 1.0
temporal_weight: 1.0
source_weight: 1.0
target_weight: 1.0
