# @package _global_
model:
  name: multiscale_cnn
  _target_: wavemi.models.MultiscaleCNN
  kernel_sizes: [3, 5, 7]
  n_kernels: 32  # of each size
  pool: 2
  dense: [128, 64]
  dropout: 0.5

trainer:
  max_epochs: ${by:budget,{full:100,quick:30,smoke:1}}
  patience: 10
