# @package _global_
defaults:
  - override /control: pre_cue

arm:
  name: pre_cue
