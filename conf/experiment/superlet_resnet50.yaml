# @package _global_
defaults:
  - superlet_resnet18
  - _self_
  - override /model: resnet50
