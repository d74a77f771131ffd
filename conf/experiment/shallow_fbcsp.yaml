# @package _global_
# braindecode's ShallowFBCSPNet. Needs the peers extra.
defaults:
  - eegnet
  - _self_
  - override /model: shallow_fbcsp
