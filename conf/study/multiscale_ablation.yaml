# @package _global_
defaults:
  - override /data: physionet
  - override /experiment: wpd_multiscale_cnn
  - override /protocol: published

study:
  name: multiscale_ablation
  title: Packets or raw signal, into a multiscale or a single-scale CNN
  names: {wpd_multiscale_cnn: Packets, raw_multiscale_cnn: Raw signal}
  metrics: [accuracy, precision, recall, f1, roc_auc]

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      experiment: wpd_multiscale_cnn,raw_multiscale_cnn
      model: multiscale_cnn,single_scale_cnn
