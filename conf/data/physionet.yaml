# PhysioNet EEG Motor Movement/Imagery (Schalk et al. 2004), 160 Hz.
name: physionet
_target_: wavemi.data.PhysioNet
root: null  # a folder, searched at any depth; null: WAVEMI_DATA_DIR, else the cache folder
subjects: null  # a list out of 1-109; null: all, or those that root holds
classes: [left_hand, right_hand]  # also hands, feet, rest; or [imagery, rest]
channels: null  # all 64, a list of names, or a set such as central
tmin: 0.0  # s from the cue
tmax: 4.0  # s
download: true
unit: null  # V, mV or uV, if the files' unit is not recognised
mirror: null  # a base address to download from instead of the provider's
executed: false  # true: the runs with real movement
runs: null  # a list out of 3-14; null: those that the classes need
exclude: [88, 92, 100]  # left out when subjects is null: recorded at 128 Hz
