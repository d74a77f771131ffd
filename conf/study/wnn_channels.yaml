# @package _global_
defaults:
  - override /data: ofner2017
  - override /experiment: wpd_wnn
  - override /protocol: published_by_trial

study:
  name: wnn_channels
  title: Five sets of channels
  metrics: ${since:3,[sample_accuracy,accuracy,n_channels,fit_seconds],[sample_accuracy,accuracy,n_channels]}
  columns: arm

segments:
  length: 0.7  # s

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.channels: cross,motor_core,motor,motor_wide,null
      arm: published,leak_free
