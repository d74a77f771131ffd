# @package _global_
model:
  name: eegnet
  _target_: wavemi.models.Braindecode
  architecture: EEGNet
  seconds:  # lengths that the class counts in samples; the published ones, which were for 128 Hz
    kernel_length: 0.5
    depthwise_kernel_length: 0.125
  options:
    drop_prob: 0.25
    batch_norm_momentum: 0.1  # its default of 0.01 leaves the statistics stale after a short run

trainer:  # the epochs at which it converged on development data; small training sets need more
  max_epochs: ${by:budget,{full:${by:protocol,{within_subject:100,cross_session:25,default:50}},quick:15,smoke:1}}
  optimizer: adamw
  lr: 1.0e-2
  weight_decay: 0.01
  schedule: one_cycle
  label_smoothing: 0.1
