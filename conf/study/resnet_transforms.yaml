# @package _global_
defaults:
  - override /data: bci_iii_iva
  - override /experiment: superlet_resnet101
  - override /protocol: published_by_trial

study:
  name: resnet_transforms
  title: STFT, CWT and superlet images into a ResNet
  metrics: [sample_accuracy, accuracy]
  columns: arm

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      transform: stft,cwt,superlet
      arm: published,leak_free
