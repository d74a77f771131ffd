# @package _global_
defaults:
  - override /data: ofner2017
  - override /experiment: wpd_wnn
  - override /protocol: published_by_trial

study:
  name: wnn_classifiers
  title: The wavelet neural network against four classifiers
  metrics: [sample_accuracy, accuracy, kappa, precision, fit_seconds]
  columns: arm
  reference: wnn  # the paired tests compare this row with each of the others

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: lda,wnn,svm,knn,mlp${since:3,',wnn_product',''}
      arm: published,leak_free
