# @package _global_
model:
  name: resnet
  _target_: wavemi.models.ResNet
  depth: 18
  weights: ${by:budget,{smoke:none,default:imagenet}}  # imagenet, torchvision, a local file or none
  require_weights: ${by:budget,{full:true,default:false}}  # false goes on from random weights, and says so
  torchvision_v1: ${since:3,true,false}  # its first weights were trained alike at all depths

trainer:
  max_epochs: ${by:budget,{full:50,quick:6,smoke:1}}
  batch_size: ${by:budget,{full:${since:3,64,32},default:16}}  # 64 fits the paper's steps an epoch on 2a
  lr: ${by:budget,{full:1.0e-5,default:3.0e-3}}  # a short run learns nothing at the paper's rate
  schedule: ${by:budget,{full:constant,default:one_cycle}}
  refresh_batch_norm: ${by:budget,{full:false,default:true}}
