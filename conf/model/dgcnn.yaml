_target_: eegbench.models.dgcnn.DGCNN
weight_decay: 1.0e-4

order: 2
outputs: 32
hidden: 64
degrees: both  # both: rows and columns are normalised by their own sums; rows: both by the rows' sums
