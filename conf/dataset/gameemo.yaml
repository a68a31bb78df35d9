# GAMEEMO: four computer games.
defaults:
  - override /split@_global_.split: loso

_target_: eegbench.datasets.gameemo.Gameemo
root: null  # its folder; null takes $EEGBENCH_DATA/gameemo, else data/gameemo
source: preprocessed  # preprocessed, raw
target: game  # game, valence, arousal: each is what the game was chosen for, not a rating
rate: 128  # in Hz; the files do not tell it
unit: null  # nV, uV, mV, V, auto, or the µV of one step, for files that do not tell it
block_seconds: null  # cut each recording into trials of this length
