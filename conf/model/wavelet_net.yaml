# @package _global_
model:
  name: wavelet_net
  _target_: wavemi.models.WaveletNet
  n_wavelets: 6
  fmin: 9.0  # Hz, the lowest wavelet's start
  fmax: 26.0  # Hz
  n_cycles: 6.0  # starting frequency over bandwidth
  filters_per_class: 4  # spatial filters a wavelet and class
  time_resolution: 0.5  # s between the learned weights over time
  dropout: 0.25

trainer:
  max_epochs: ${by:budget,{smoke:1,default:10}}
  optimizer: adamw
  lr: 3.0e-3
  weight_decay: 0.01
  schedule: one_cycle
  label_smoothing: 0.1
