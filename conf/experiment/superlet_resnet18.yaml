# @package _global_
# Superlet images into a pretrained ResNet.
defaults:
  - override /paper: sharma
  - override /transform: superlet
  - override /features: images
  - override /model: resnet18
  - override /protocol: pooled

data:  # a small image has room for few channels
  channels: ${by:budget,{full:null,default:${by:data,{files:null,moabb:null,default:central}}}}
