_target_: eegbench.datasets.demo.Demo
n_subjects: 8
n_sessions: 2
n_trials: 15
seconds: 20
effect: 1.0  # strength of the class effect in the EEG
peripheral_effect: 1.0  # and in EMG, ECG and GSR
shift: 1.0  # how far subjects lie apart, whatever the class
seed: 0  # of the data; the top-level seed is that of training
