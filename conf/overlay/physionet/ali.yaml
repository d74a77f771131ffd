# @package _global_
data:
  classes: [imagery, rest]
