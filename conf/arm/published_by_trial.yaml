# @package _global_
defaults:
  - /protocol/published_by_trial

arm:
  name: published_by_trial
