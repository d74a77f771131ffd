# @package _global_
# Statistics of the wavelet packets of short segments into a wavelet neural network.
defaults:
  - override /paper: zhou
  - override /transform: wavelet_packet
  - override /features: node_statistics
  - override /model: wnn

one_vs_one: true  # for the paper's baselines

preprocess:
  highpass: 8  # Hz
  lowpass: 30  # Hz
  notch: ${by:data,{physionet:60,default:50}}  # Hz

segments:
  length: 0.5  # s
