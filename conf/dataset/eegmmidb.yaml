# Open and closed eyes, from PhysioNet.
defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.physionet.Eegmmidb
root: null  # its folder; null takes $EEGBENCH_DATA/eegmmidb, else data/eegmmidb
download: false  # fetch the chosen subjects' files if they are missing
url: https://physionet.org/files/eegmmidb/1.0.0  # where to download from
block_seconds: null  # cut each recording into trials of this length
