# @package _global_
model:
  name: shallow_fbcsp
  _target_: wavemi.models.Braindecode
  architecture: ShallowFBCSPNet
  seconds:  # lengths that the class counts in samples; the published ones, which were for 250 Hz
    filter_time_length: 0.1
    pool_time_length: 0.3
    pool_time_stride: 0.06
  options: {}

trainer:
  max_epochs: ${by:budget,{full:${by:protocol,{within_subject:80,default:20}},quick:10,smoke:1}}
  optimizer: adamw
  lr: 3.0e-3
  weight_decay: 0.01
  schedule: one_cycle
  label_smoothing: 0.1
