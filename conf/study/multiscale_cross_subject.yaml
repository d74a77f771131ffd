# @package _global_
defaults:
  - override /data: physionet
  - override /experiment: wpd_multiscale_cnn
  - override /protocol: cross_subject

study:
  name: multiscale_cross_subject
  title: The multiscale CNN on unseen subjects
  metrics: [accuracy, precision, recall, f1, roc_auc]
  breakdown: [fold]

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      experiment: wpd_multiscale_cnn
