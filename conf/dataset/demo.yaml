# Simulated signals, which need no files.
_target_: eegbench.datasets.demo.Demo
n_subjects: 8  # how many subjects
n_sessions: 2  # sessions of each subject
n_trials: 15  # trials in a session
seconds: 20  # the length of a trial
effect: 1.0  # strength of the class effect in the EEG
peripheral_effect: 1.0  # strength of the class effect in EMG, ECG and GSR
shift: 1.0  # how far subjects lie apart, whatever the class
seed: 0  # of the data; the top-level seed is that of training
