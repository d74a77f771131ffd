# @package _global_
# Thresholded packet bands, one-against-one CSP and a random forest.
defaults:
  - override /paper: ruan  # its split; paper/ruan/ has its packets, db4 to level 3
  - override /transform: wavelet_packet
  - override /features: packet_csp
  - override /model: forest

mutual_information: true
