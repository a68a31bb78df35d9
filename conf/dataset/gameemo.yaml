defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.gameemo.Gameemo
root: null  # $EEGBENCH_DATA/gameemo, else data/gameemo
source: preprocessed  # preprocessed, raw
target: game  # game, valence, arousal: each is what the game was chosen for, not a rating
rate: 128  # the files do not tell
unit: null
block_seconds: null  # cut each recording into trials of this length
