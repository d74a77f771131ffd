# @package _global_
# Each transform runs with the setting that the paper found best, which is its default here.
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
