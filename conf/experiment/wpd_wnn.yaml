# @package _global_
# Statistics of the wavelet packets of short segments into a wavelet neural network.
defaults:
  - override /paper: zhou  # its split; paper/zhou/ has its packets, coif1 to level 6
  - override /transform: wavelet_packet
  - override /features: node_statistics
  - override /model: wnn

# On the paper's own dataset, overlay/ofner2017/zhou.yaml adds its runs, classes and cleaning.

one_vs_one: true  # for the paper's baselines

data:  # each channel adds 512 inputs
  channels: ${by:budget,{quick:${by:data,{files:null,moabb:null,default:cross}},default:null}}

preprocess:
  highpass: 8  # Hz
  lowpass: 30  # Hz
  notch: ${by:data,{physionet:60,default:50}}  # Hz

segments:
  length: 0.5  # s
