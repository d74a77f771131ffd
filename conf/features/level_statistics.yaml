name: level_statistics
_target_: wavemi.features.Statistics
statistics: [mean, variance, energy]
all_levels: true  # the nodes of every level of the packet tree
unit_range: true  # first scale each sample to 0-1
pca: null  # the share of the variance to keep
