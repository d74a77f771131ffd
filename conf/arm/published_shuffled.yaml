# @package _global_
defaults:
  - /protocol/published
  - override /control: shuffled_labels

arm:
  name: published_shuffled
