# @package _global_
defaults:
  - override /data: bci_iv_2a
  - override /experiment: wpd_csp_forest
  - override /protocol: published
  - override /paper: ruan

study:
  name: csp_baselines
  title: Packet CSP against ATCNet
  metrics: [accuracy, recall, specificity, mutual_information]
  breakdown: [class]

mutual_information: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      experiment: wpd_csp_forest,atcnet
