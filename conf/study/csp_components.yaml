# @package _global_
defaults:
  - override /data: bci_iv_2a
  - override /experiment: wpd_csp_forest
  - override /protocol: published

study:
  name: csp_components
  title: Number of CSP filters
  metrics: [validation_accuracy, accuracy]
  reference: 12  # the paired tests compare this row with each of the others

features:
  n_features: ${since:2,null,48}  # under a cap, most rows would keep the same best filters

search:
  n_folds: ${by:budget,{smoke:2,default:10}}

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      features.n_filters: range(1,23)
