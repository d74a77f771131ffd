# @package _global_
defaults:
  - stft_shallow_cnn
  - _self_
  - override /transform: modwtmra
