# @package _global_
# Our recipe, and no paper's: superlets of a spatial filter's channels into a frozen stage of a pretrained ResNet.
defaults:
  - override /spatial: csp
  - override /transform: superlet
  - override /features: planes
  - override /model: frozen_resnet

data:
  channels: ${by:data,{files:null,moabb:null,default:motor}}
  tmin: 0.5  # s; skips the response to the cue itself

transform:
  fmin: 8  # Hz
  fmax: 30  # Hz
