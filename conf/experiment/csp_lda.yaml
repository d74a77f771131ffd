# @package _global_
# The field's standard baseline.
defaults:
  - override /transform: none
  - override /features: csp
  - override /model: lda

data:
  tmin: 0.5  # s; skips the response to the cue itself

preprocess:
  highpass: 8  # Hz
  lowpass: 30  # Hz
