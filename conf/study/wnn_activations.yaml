# @package _global_
defaults:
  - override /data: ofner2017
  - override /experiment: wpd_wnn
  - override /protocol: published_by_trial

study:
  name: wnn_activations
  title: Activation of the wavelet neural network
  metrics: [sample_accuracy, accuracy]
  columns: arm
  reference: mexican_hat  # the paired tests compare this row with each of the others
  breakdown: [subject]

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.activation: sigmoid,morlet,mexican_hat,polywog1,polywog2,polywog3
      arm: published,leak_free
