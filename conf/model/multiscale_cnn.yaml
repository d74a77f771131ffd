# @package _global_
model:
  name: multiscale_cnn
  _target_: wavemi.models.MultiscaleCNN
  kernel_sizes: [3, 5, 7]
  n_kernels: 32  # of each size
  # On a raw signal, only a long pool turns a rhythm into its strength within the quick budget's few trials.
  pool: ${by:features,{signals:${by:budget,{quick:${since:2,64,2},default:2}},default:2}}
  dense: [128, 64]
  dropout: 0.5

trainer:
  max_epochs: ${by:budget,{full:100,quick:30,smoke:1}}
  patience: 10
