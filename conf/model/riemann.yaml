# Logistic regression on the covariances between channels, in each band.
_target_: eegbench.models.classical.Riemann
windows: 5
tangent_ridge: 0.01  # reads band covariances, with this share of the mean variance added to their diagonals

c: 0.01  # the inverse of the L2 penalty, or auto
max_samples: 10000  # of more training samples, evenly spaced ones are used
