# A session's first trials train, and its later ones are tested.
_target_: eegbench.splits.SubjectDependent
train_per_class: null  # the first N trials of each class train
train_trials: ${oc.select:dataset._train_trials_,null}  # otherwise the first N trials train: 9 on SEED, 16 on SEED-IV
train_share: 0.6  # otherwise this share of each class trains
validation_share: 0.2  # the share of each class's training trials that validates
