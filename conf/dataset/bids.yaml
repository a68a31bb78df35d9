# A folder in BIDS.
defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.bids.Bids
root: null  # its folder; null takes $EEGBENCH_DATA/<id>, else data/<id>; without an id, bids
id: null  # the set to download from NEMAR, such as on007406
download: false  # fetch the chosen subjects' files if they are missing
url: null  # where to download from; null takes the archive itself
tasks: all  # the tasks to read
annotations: true  # trials from events: true, [a,b] or {a:left,b:right}; false labels each recording by its task
target: null  # the column of the events, of beh/ or of participants.tsv; null takes trial_type, stim_type or value
stimulus: null  # the events column that names the clip; null takes stimulus, stim_file or the like
threshold: null  # divides ratings into low and high; [4,6] gives three levels, and median each subject's own
tie: low  # the class of a rating equal to the threshold: low, high, drop
scale: null  # the ratings' range, as [1,9]; trials rated outside it are left out
labels: null  # a table of labels or ratings that is kept apart from the signals
key: null  # the column of it that joins rows to trials, or by_order; null takes its trial, stimulus and event
session_order: []  # the sessions' names from first to last, as in [pre,post], if the names do not show it
answers: null  # events after a trial that give its label: {907:high,903:low}, or 901-909 for ratings from 1 to 9
question: null  # the event that asks the question which you mean, if there are several
baseline: drop  # subtract takes a baseline's mean features off each window
baseline_seconds: null  # of the signal before each trial; null takes 3
baseline_task: null  # the task whose recording is the baseline of its session
event_times: seconds  # or milliseconds or samples, for events files that break the standard
trial_seconds: null  # the length of each trial, for events that do not tell it
trial_start: null  # the event, after the labelled one, at which a trial starts
trial_end: null  # the event at which a trial ends
events: null  # the trigger channel, column or marker stream that marks trials; a lone one is found unasked
event_mask: null  # the bits of its codes that count, such as 255
block_seconds: null  # cut each trial into trials of this length
channel_names: []  # for files that do not name their channels, in the files' order
eeg_channels: []  # channels that are EEG although their names give no position; or all
unit: null  # nV, uV, mV, V, auto, or the µV of one step, for files that do not tell it
montage: null  # one of MNE's, for caps not named after the 10-05 system
encoding: null  # of text files, such as cp1251; null works it out
projectors: true  # apply those that a FIF file holds, such as an average reference
