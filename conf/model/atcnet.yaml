# @package _global_
model:
  name: atcnet
  _target_: wavemi.models.Braindecode
  architecture: ATCNet
  seconds:  # lengths that the class counts in samples; the published ones, which were for 250 Hz
    conv_block_kernel_length_1: 0.256
    conv_block_pool_size_1: 0.032
  options: {}

trainer:
  max_epochs: ${by:budget,{full:${by:protocol,{within_subject:60,cross_session:20,default:40}},quick:10,smoke:1}}
  optimizer: adamw
  lr: 3.0e-3
  weight_decay: 0.01
  schedule: one_cycle
  label_smoothing: 0.1
