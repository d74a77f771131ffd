# @package _global_
defaults:
  - override /data: bci_iv_2b
  - override /experiment: modwt_shallow_cnn
  - override /protocol: published

study:
  name: shallow_modwt_wavelets
  title: Wavelet of the MODWT and its multiresolution analysis
  metrics: [accuracy]
  columns: preprocess.drop_artifacts

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      experiment: modwt_shallow_cnn,modwtmra_shallow_cnn
      transform.wavelet: sym2,sym4,sym6,sym8,sym10,db2,db4,db6,db8,db10,coif1,coif2,coif3,coif4,coif5,fk4,fk6,fk8,fk14,fk18,fk22
      preprocess.drop_artifacts: false,true
