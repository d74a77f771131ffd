# Imagined arm and hand movements (Ofner et al. 2017), 512 Hz.
name: ofner2017
_target_: wavemi.data.Ofner2017
root: null  # a folder, searched at any depth; null: WAVEMI_DATA_DIR, else the cache folder
subjects: null  # a list out of 1-15; null: all, or those that root holds
classes: [elbow_flexion, elbow_extension, supination, pronation, hand_close, hand_open, rest]
channels: null  # all 61, a list of names, or a set such as central
tmin: 0.0  # s from the cue
tmax: 3.0  # s
download: true
unit: null  # V, mV or uV, if the files' unit is not recognised
mirror: null  # a base address to download from instead of the provider's
runs: null  # all, or a list out of 1-10; a run is about 100 MB
