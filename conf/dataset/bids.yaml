defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.bids.Bids
root: null  # $EEGBENCH_DATA/bids, else data/bids
tasks: all
annotations: true  # trials from events: true, [a,b] or {a:left,b:right}; false labels each recording by its task
target: null  # the events column that holds the label; null takes trial_type, stim_type or value
stimulus: null  # the events column that names the clip; null takes stimulus, stim_file or the like
threshold: null  # divides numeric ratings into low and high
tie: low  # the class of a rating equal to the threshold: low, high, drop
trial_seconds: null
trial_start: null  # the event, after the labelled one, at which a trial starts
trial_end: null  # and the one at which it ends
events: null  # the trigger channel, column or marker stream that marks trials; a lone one is found unasked
event_mask: null  # the bits of its codes that count, such as 255
block_seconds: null
channel_names: []
eeg_channels: []
unit: null
montage: null
encoding: null
