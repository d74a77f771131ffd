# @package _global_
# Statistics of wavelet packets into a multiscale CNN.
defaults:
  - override /paper: ali
  - override /transform: wavelet_packet
  - override /features: level_statistics
  - override /model: multiscale_cnn
  - override /protocol: pooled

preprocess:
  highpass: 0.5  # Hz
  lowpass: 40  # Hz
