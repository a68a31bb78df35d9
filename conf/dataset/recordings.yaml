defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.recordings.Recordings
manifest: null
target: label  # the manifest's column that holds the labels
threshold: null  # divides numeric ratings into low and high
tie: low  # the class of a rating equal to the threshold: low, high, drop
annotations: false  # take trials from annotations: true, [T1,T2] or {T1:left,T2:right}
trial_seconds: null  # the length of annotated trials
trial_start: null  # the event, after the labelled one, at which a trial starts
trial_end: null  # and the one at which it ends
events: null  # the trigger channel, column or marker stream that marks trials; a lone one is found unasked
event_mask: null  # the bits of its codes that count, such as 255
block_seconds: null  # cut each trial into trials of this length
# For files that do not tell:
rate: null
channel_names: []
eeg_channels: []  # EEG although their names give no position; or all
unit: null  # uV, mV, V, auto, or the µV of one step
montage: null  # one of MNE's, for caps not named after the 10-05 system
encoding: null
variable: null  # the array of a MAT or NPZ file, or the stream of an XDF file
sample_bits: null  # of a Neuroscan file: 16, 32
