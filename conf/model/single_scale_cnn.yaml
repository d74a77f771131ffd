# @package _global_
defaults:
  - multiscale_cnn
  - _self_

model:
  name: single_scale_cnn
  kernel_sizes: [5]
  n_kernels: 96  # as many parameters as 32 each of sizes 3, 5 and 7
