# @package _global_
defaults:
  - override /data: bci_iv_2a
  - override /experiment: wpd_csp_forest
  - override /protocol: published

study:
  name: csp_forest_grid
  title: Settings of the random forest
  metrics: [validation_accuracy, accuracy]

search:
  n_folds: ${by:budget,{smoke:2,default:10}}

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.max_depth: 5,10,20
      model.min_samples_split: 2,5
      model.min_samples_leaf: 2,4
