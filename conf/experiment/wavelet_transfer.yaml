# @package _global_
# Our best recipe: wavelet patterns that people share, joined by a wavelet_net of the person's own trials.
defaults:
  - override /transform: none
  - override /features: none
  - override /model: wavelet_transfer
  - override /augment: recombine

start_from: pretrained
alignment: online
remove_lean: ${since:3,${by:alignment,{online:true,default:false}},false}

data:
  channels: motor_wide

preprocess:
  highpass: 8  # Hz
  lowpass: 30  # Hz
  causal: true  # so that it can run live
  resample: 80  # Hz
