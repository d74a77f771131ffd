# @package _global_
model:
  name: eegnet
  _target_: wavemi.models.Braindecode
  architecture: EEGNet
  seconds:  # lengths that the class counts in samples; the published ones, which were for 128 Hz
    kernel_length: 0.5
    depthwise_kernel_length: 0.125
    pool1_kernel_size: 0.03125
  options:
    drop_prob: 0.25
    batch_norm_momentum: 0.1  # its default of 0.01 leaves the statistics stale after a short run

trainer:
  max_epochs: ${by:budget,{full:100,quick:15,smoke:1}}
  optimizer: adamw
  lr: 3.0e-3
  weight_decay: 0.01
  schedule: one_cycle
