# @package _global_
# Statistics of the wavelet packets of short segments into a wavelet neural network.
defaults:
  - override /paper: zhou
  - override /transform: wavelet_packet
  - override /features: node_statistics
  - override /model: wnn

one_vs_one: true  # for the paper's baselines

data:  # each channel adds 512 inputs
  channels: ${by:budget,{quick:${by:data,{files:null,moabb:null,default:cross}},default:null}}

preprocess:
  highpass: 8  # Hz
  lowpass: 30  # Hz
  notch: ${by:data,{physionet:60,default:50}}  # Hz

segments:
  length: 0.5  # s
