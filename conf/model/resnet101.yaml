# @package _global_
defaults:
  - resnet18
  - _self_

model:
  depth: 101

trainer:
  max_epochs: ${by:budget,{full:50,quick:4,smoke:1}}
