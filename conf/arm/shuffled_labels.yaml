# @package _global_
defaults:
  - override /control: shuffled_labels

arm:
  name: shuffled_labels
