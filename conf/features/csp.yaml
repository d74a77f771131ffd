name: csp
_target_: wavemi.features.BandCSP
n_filters: 6  # for each band and pair of classes; at most one a channel
n_features: null  # keep the best ranked; null keeps all
shrinkage: 1.0e-6
threshold: 0.0  # soft threshold, as a share of the band's RMS
