# BCI Competition IV 2a (Tangermann et al. 2012), 250 Hz.
name: bci_iv_2a
_target_: wavemi.data.BCIIV2a
root: null  # a folder, searched at any depth; null: WAVEMI_DATA_DIR, else the cache folder
subjects: null  # a list out of 1-9; null: all, or those that root holds
classes: [left_hand, right_hand, feet, tongue]
channels: null  # all 22, a list of names, or a set such as central
tmin: 0.0  # s from the cue
tmax: 4.0  # s
download: true
unit: null  # V, mV or uV, if the files' unit is not recognised
mirror: null  # a base address to download from instead of the provider's
sessions: null  # all, or a list: 1 is the training session (T), 2 the evaluation (E)
