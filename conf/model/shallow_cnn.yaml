# @package _global_
model:
  name: shallow_cnn
  _target_: wavemi.models.ShallowCNN
  n_kernels: 30
  kernel_width: 3  # image columns
  pool: 10  # image columns

trainer:
  max_epochs: ${by:budget,{full:300,quick:15,smoke:1}}
  batch_size: ${by:budget,{full:300,default:32}}
  lr: ${by:budget,{full:1.0e-4,default:5.0e-4}}
  schedule: step
