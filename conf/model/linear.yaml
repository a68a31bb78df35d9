# Logistic regression on the features.
_target_: eegbench.models.baselines.Linear
lr: 3.0e-3
schedule: cosine

c: 1.0  # the inverse of the L2 penalty, or auto
