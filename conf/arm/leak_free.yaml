# @package _global_
# Arms are the side-by-side variants of a study. This one keeps the chosen protocol.
arm:
  name: leak_free
