# @package _global_
# Superlet images into a pretrained ResNet.
defaults:
  - override /paper: sharma  # its split
  - override /transform: superlet
  - override /features: images  # for a ResNet, 224 pixels in the jet colours
  - override /model: resnet18  # its training
  - override /protocol: pooled

data:  # a small image has room for few channels
  channels: ${by:budget,{full:null,default:${by:data,{files:null,moabb:null,default:central}}}}
