# @package _global_
# Every method gets the same folds, channels, filters, alignment and, if it is a network, augmentation.
defaults:
  - override /data: physionet
  - override /experiment: wavelet_net
  - override /protocol: within_subject
  - override /augment: recombine

study:
  name: leaderboard
  title: wavelet_net beside the field's models
  metrics: [accuracy, n_epochs, fit_seconds]
  reference: wavelet_net

alignment: online

data:
  channels: ${by:data,{files:null,default:motor}}  # with the filters, this keeps gaze from helping

preprocess:
  highpass: 8  # Hz
  lowpass: 30  # Hz
  resample: 80  # Hz

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      experiment: wavelet_net,eegnet,shallow_fbcsp,atcnet,tangent_space,csp_lda,wpd_csp_forest
