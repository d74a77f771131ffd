# @package _global_
# The experiment as it is, which the audit's other arms are compared with.
arm:
  name: result
