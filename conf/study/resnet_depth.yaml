# @package _global_
defaults:
  - override /data: bci_iii_iva
  - override /experiment: superlet_resnet101
  - override /protocol: published_by_trial

study:
  name: resnet_depth
  title: ResNet depth on superlet images
  metrics: [sample_accuracy, accuracy, recall, specificity, f1]
  columns: arm
  breakdown: [class, subject]
  figures: [confusion, learning]

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: bci_iii_iva,bci_iv_2a
      experiment: superlet_resnet18,superlet_resnet50,superlet_resnet101
      arm: published,leak_free
