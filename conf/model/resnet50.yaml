# @package _global_
defaults:
  - resnet18
  - _self_

model:
  depth: 50
