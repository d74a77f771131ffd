# @package _global_
defaults:
  - override /control: motor_only

arm:
  name: motor_only
