# A support vector machine on the features.
_target_: eegbench.models.classical.SVM

kernel: rbf  # rbf (Gaussian), linear
c: 1.0  # the inverse of the L2 penalty, or auto
max_samples: 10000  # of more training samples, evenly spaced ones are used
