# @package _global_
defaults:
  - override /control: eyes_only

arm:
  name: eyes_only
