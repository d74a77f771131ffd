name: node_statistics
_target_: wavemi.features.Statistics
statistics: [mean, std, range, median, rms, skewness, kurtosis, ratio]
all_levels: false
unit_range: false
pca: 0.9999  # the share of the variance to keep
