defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.physionet.Eegmmidb
root: null  # $EEGBENCH_DATA/eegmmidb, else data/eegmmidb
download: false
url: https://physionet.org/files/eegmmidb/1.0.0
block_seconds: null  # cut each recording into trials of this length
