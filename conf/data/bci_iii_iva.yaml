# BCI Competition III IVa (Dornhege et al. 2004).
name: bci_iii_iva
_target_: wavemi.data.BCIIIIIVa
root: null  # a folder, searched at any depth; null: WAVEMI_DATA_DIR, else the cache folder
subjects: null  # a list out of aa, al, av, aw, ay; null: all, or those that root holds
classes: [right_hand, feet]
channels: null  # all 118, a list of names, or a set such as central
tmin: 0.0  # s from the cue
tmax: 3.5  # s
download: true
unit: null  # V, mV or uV, if the files' unit is not recognised
mirror: null  # a base address to download from instead of the provider's
sfreq: null  # Hz: 100 or 1000; null: the version at hand, else 100
true_labels: true  # false: do without the label files, and so without the test trials
