defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.bids.Bids
root: null  # $EEGBENCH_DATA/<id>, else data/<id>; without an id, bids
id: null  # the set to download from NEMAR, such as on007406
download: false
url: null  # of a mirror
tasks: all
annotations: true  # trials from events: true, [a,b] or {a:left,b:right}; false labels each recording by its task
target: null  # the column of the events, of beh/ or of participants.tsv; null takes trial_type, stim_type or value
stimulus: null  # the events column that names the clip; null takes stimulus, stim_file or the like
threshold: null  # divides ratings into low and high; [4,6] gives three levels, and median each subject's own
tie: low  # the class of a rating equal to the threshold: low, high, drop
scale: null  # the ratings' range, as [1,9]; trials rated outside it are left out
labels: null  # a table of labels or ratings that is kept apart from the signals
key: null  # its column that names each trial's stimulus or event; null joins by stimulus, or else by order
answers: null  # events after a trial that give its label: {907:high,903:low}, or 901-909 for ratings from 1 to 9
question: null  # the event that asks the question which you mean, if there are several
baseline: drop  # subtract takes a baseline's mean features off each window
baseline_seconds: null  # of the signal before each trial; null takes 3
baseline_task: null  # the task whose recording is the baseline of its session
event_times: seconds  # or milliseconds or samples, for events files that break the standard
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
