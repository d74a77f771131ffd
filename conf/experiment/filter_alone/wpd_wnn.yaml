# @package _global_
# For study=spatial_filter. Under this name, spatial=csp leaves the paper's training as it is.
defaults:
  - wpd_wnn
