# @package _global_
# braindecode's ATCNet. Needs the peers extra.
defaults:
  - eegnet
  - _self_
  - override /model: atcnet
