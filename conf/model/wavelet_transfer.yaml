# @package _global_
model:
  name: wavelet_transfer
  _target_: wavemi.models.WaveletTransfer
  version: ${since:3,2,1}

trainer:
  max_epochs: ${by:budget,{smoke:1,default:10}}
  optimizer: adamw
  lr: 3.0e-3
  weight_decay: 0.01
  schedule: one_cycle
  label_smoothing: 0.1
