# @package _global_
# The same network on the signal itself.
defaults:
  - wpd_multiscale_cnn
  - _self_
  - override /transform: none
  - override /features: signals
