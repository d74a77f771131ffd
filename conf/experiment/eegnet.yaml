# @package _global_
# braindecode's EEGNet. Needs the peers extra.
defaults:
  - override /transform: none
  - override /features: signals
  - override /model: eegnet

preprocess:
  highpass: 0.5  # Hz
  lowpass: 38  # Hz
