# @package _global_
# wavemi's own decoder: learned wavelets, spatial filters for each, and their shares of power.
defaults:
  - override /transform: none
  - override /features: signals
  - override /model: wavelet_net
  - override /augment: recombine

alignment: online

preprocess:
  highpass: 8  # Hz
  lowpass: 30  # Hz
