_target_: eegbench.splits.SubjectDependent
# The first of these three that is set decides which trials of a session train.
train_per_class: null  # the first N of each class
train_trials: ${oc.select:dataset._train_trials_,null}  # the first N: 9 on SEED, 16 on SEED-IV
train_share: 0.6  # the first share of each class
validation_share: 0.2  # of each class's training trials
