defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.recordings.Recordings
manifest: null
target: label  # the manifest's column that holds the labels
threshold: null  # divides numeric ratings into low and high
tie: low  # the class of a rating equal to the threshold: low, high, drop
annotations: false  # take trials from annotations: true, [T1,T2] or {T1:left,T2:right}
trial_seconds: null  # the length of annotated trials
block_seconds: null  # cut each trial into trials of this length
# For files that do not tell:
rate: null
channel_names: []
unit: null  # uV, mV, V
montage: null  # one of MNE's, for caps not named after the 10-05 system
encoding: null
