# @package _global_
# The wavelet network with the published form of its units.
defaults:
  - wnn
  - _self_

model:
  form: product
