# @package _global_
defaults:
  - override /data: ofner2017
  - override /experiment: wpd_wnn
  - override /protocol: published_by_trial

study:
  name: wnn_segment_length
  title: Length of the segments
  metrics: [sample_accuracy, accuracy]
  columns: arm
  reference: 0.7  # the paired tests compare this row with each of the others

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      segments.length: 0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9,1.0
      arm: published,leak_free
