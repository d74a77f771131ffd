# @package _global_
defaults:
  - override /data: physionet
  - override /experiment: wpd_multiscale_cnn
  - override /protocol: published

study:
  name: multiscale_baselines
  title: The multiscale CNN against an SVM and a random forest
  metrics: [accuracy, precision, recall, f1, roc_auc, specificity, mcc]
  figures: [confusion, roc]

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: multiscale_cnn,svm_rbf,forest
