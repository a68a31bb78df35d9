defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.physionet.Eegmat
root: null  # $EEGBENCH_DATA/eegmat, else data/eegmat
download: false
url: https://physionet.org/files/eegmat/1.0.0
block_seconds: null  # cut each recording into trials of this length
