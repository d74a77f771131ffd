# @package _global_
defaults:
  - override /data: bci_iv_2b
  - override /experiment: stft_shallow_cnn
  - override /protocol: published

study:
  name: shallow_batch_size
  title: Batch size of the shallow CNN on STFT images
  metrics: [accuracy]
  columns: preprocess.drop_artifacts

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      trainer.batch_size: 100,200,300,400,500
      preprocess.drop_artifacts: false,true
