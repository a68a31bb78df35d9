# Neither the tested subjects nor the tested stimuli train.
_target_: eegbench.splits.NewStimuli
n_folds: 5  # parts of the subjects, at most
stimulus_folds: 3  # parts of the stimuli, at most; each part of the subjects is tested on each
validation_share: 0.2  # the share of the training subjects that validates
