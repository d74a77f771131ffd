# @package _global_
defaults:
  - override /data: ofner2017
  - override /experiment: wpd_wnn
  - override /protocol: published_by_trial
  - override /model: mlp

study:
  name: wnn_mother_wavelets
  title: Mother wavelet of the packets, with the plain network
  metrics: [sample_accuracy, accuracy]
  columns: arm
  reference: coif1  # the paired tests compare this row with each of the others

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      transform.wavelet: db2,db4,sym5,sym7,coif1,coif3,bior2.4,bior3.7
      arm: published,leak_free
