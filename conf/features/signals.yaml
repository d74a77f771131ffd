name: signals
_target_: wavemi.features.Signals
unit_range: false  # first scale each sample to 0-1
n_bins: null  # average over this many stretches of time
