# @package _global_
# braindecode's EEGNet. Needs the peers extra.
defaults:
  - override /transform: none
  - override /features: signals
  - override /model: eegnet

preprocess:  # Hz; in the few epochs of the quick budget, EEGNet learns only if it gets just the motor rhythms
  highpass: ${by:budget,{quick:${since:2,8,0.5},default:0.5}}
  lowpass: 38
