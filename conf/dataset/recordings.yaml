# Your own files, listed in a manifest.
defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.recordings.Recordings
manifest: null  # a table with the columns path, subject and label
target: label  # the column that holds the labels; [valence,arousal] gives quadrants
threshold: null  # divides ratings into low and high; [4,6] gives three levels, and median each subject's own
tie: low  # the class of a rating equal to the threshold: low, high, drop
scale: null  # the ratings' range, as [1,9]; trials rated outside it are left out
labels: null  # a table of labels or ratings that is kept apart from the signals, or a folder of them
key: null  # the column of it that joins rows to trials, or by_order; null takes its trial, stimulus and event
session_order: []  # the sessions' names from first to last, as in [pre,post], if the names do not show it
answers: null  # events after a trial that give its label: {907:high,903:low}, or 901-909 for ratings from 1 to 9
question: null  # the event that asks the question which you mean, if there are several
baseline: drop  # subtract takes a baseline's mean features off each window
baseline_seconds: null  # of the signal before each trial; null takes 3
annotations: false  # take trials from annotations: true, [T1,T2] or {T1:left,T2:right}
trial_seconds: null  # the length of each trial, for events that do not tell it
trial_start: null  # the event, after the labelled one, at which a trial starts
trial_end: null  # the event at which a trial ends
events: null  # the trigger channel, column or marker stream that marks trials; a lone one is found unasked
event_mask: null  # the bits of its codes that count, such as 255
block_seconds: null  # cut each trial into trials of this length
rate: null  # in Hz, for files that do not tell it
channel_names: []  # for files that do not name their channels, in the files' order
eeg_channels: []  # channels that are EEG although their names give no position; or all
unit: null  # nV, uV, mV, V, auto, or the µV of one step, for files that do not tell it
montage: null  # one of MNE's, for caps not named after the 10-05 system
encoding: null  # of text files, such as cp1251; null works it out
variable: null  # the array of a MAT or NPZ file, or the stream of an XDF file
axes: []  # of an array of trials, such as [trial,channel,time], if its shape leaves doubt
sample_bits: null  # of a Neuroscan file: 16, 32
projectors: true  # apply those that a FIF file holds, such as an average reference
