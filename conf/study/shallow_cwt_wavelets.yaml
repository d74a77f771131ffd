# @package _global_
defaults:
  - override /data: bci_iv_2b
  - override /experiment: cwt_shallow_cnn
  - override /protocol: published

study:
  name: shallow_cwt_wavelets
  title: Mother wavelet of the CWT
  metrics: [accuracy]
  columns: preprocess.drop_artifacts

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      transform.wavelet: morse,amor,bump
      preprocess.drop_artifacts: false,true
