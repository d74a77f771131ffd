# @package _global_
# The paper's best are the Morse wavelet and the symlets. It names no order, so sym4 is our choice.
defaults:
  - override /data: bci_iv_2b
  - override /experiment: stft_shallow_cnn
  - override /protocol: published

study:
  name: shallow_transforms
  title: Four transforms into the shallow CNN
  metrics: [accuracy]
  columns: preprocess.drop_artifacts

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      experiment: stft_shallow_cnn,cwt_shallow_cnn,modwt_shallow_cnn,modwtmra_shallow_cnn
      preprocess.drop_artifacts: false,true
