defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.bids.Bids
root: null  # $EEGBENCH_DATA/bids, else data/bids
tasks: all
annotations: true  # trials from events: true, [a,b] or {a:left,b:right}; false labels each recording by its task
trial_seconds: null
block_seconds: null
channel_names: []
montage: null
