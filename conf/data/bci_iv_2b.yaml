# BCI Competition IV 2b (Leeb et al. 2007), 250 Hz.
name: bci_iv_2b
_target_: wavemi.data.BCIIV2b
root: null  # a folder, searched at any depth; null: WAVEMI_DATA_DIR, else the cache folder
subjects: null  # a list out of 1-9; null: all, or those that root holds
classes: [left_hand, right_hand]
channels: null  # all 3, a list of names, or a set such as central
tmin: 0.0  # s from the cue
tmax: 4.0  # s
download: true
unit: null  # V, mV or uV, if the files' unit is not recognised
mirror: null  # a base address to download from instead of the provider's
sessions: null  # all, or a list: 1-3 are for training, 4 and 5 for evaluation
