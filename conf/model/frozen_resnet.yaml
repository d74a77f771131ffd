# @package _global_
model:
  name: frozen_resnet
  _target_: wavemi.models.FrozenResNet
  depth: 18
  weights: ${by:budget,{smoke:none,default:imagenet}}  # imagenet, torchvision, a local file or none
  require_weights: ${by:budget,{full:true,default:false}}  # false goes on from random weights, and says so
  n_bands: 4  # of rows, which are kept apart
  penalty: 0.5  # on the head's weights

trainer:  # the head is solved before training, so this barely moves it
  max_epochs: 1
  optimizer: sgd
  lr: 0.01
