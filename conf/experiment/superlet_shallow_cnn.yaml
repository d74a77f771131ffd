# @package _global_
# The default job: superlet images into the shallow CNN.
defaults:
  - override /transform: superlet
  - override /features: images
  - override /model: shallow_cnn
