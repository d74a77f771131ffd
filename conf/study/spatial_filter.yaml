# @package _global_
# Each paper's method without and with our spatial filter. All get the same trials, channels, band and window.
defaults:
  - override /experiment: csp_lda
  - override /protocol: within_subject
  - override /overlay: null  # or a paper's method would get its own classes on its own dataset

study:
  name: spatial_filter
  title: The papers' methods without and with our spatial filter
  metrics: [accuracy]
  paired: spatial
  reference: csp_lda

data:
  channels: ${by:data,{files:null,moabb:null,default:motor}}
  tmin: 0.5  # s; skips the response to the cue itself
preprocess:
  highpass: 8  # Hz
  lowpass: 30  # Hz

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      experiment: >-
        csp_lda,csp_superlet_resnet,superlet_resnet18,stft_shallow_cnn,cwt_shallow_cnn,modwt_shallow_cnn,
        modwtmra_shallow_cnn,wpd_multiscale_cnn,filter_alone/wpd_multiscale_cnn,wpd_csp_forest,wpd_wnn,
        filter_alone/wpd_wnn
      spatial: none,csp
