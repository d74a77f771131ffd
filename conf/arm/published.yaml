# @package _global_
# Included and not overridden, so that `protocol=` on the command line cannot remove this arm.
defaults:
  - /protocol/published

arm:
  name: published
