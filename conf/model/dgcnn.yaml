# A graph convolution on a learned graph of the electrodes.
_target_: eegbench.models.dgcnn.DGCNN
weight_decay: 1.0e-4

order: 2  # terms of the Chebyshev filter
outputs: 32  # values that it gives each electrode
hidden: 64  # units of the classifier
degrees: both  # both: rows and columns are normalised by their own sums; rows: both by the rows' sums
