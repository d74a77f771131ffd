# @package _global_
# Thresholded packet bands, one-against-one CSP and a random forest.
defaults:
  - override /paper: ruan
  - override /transform: wavelet_packet
  - override /features: packet_csp
  - override /model: forest

mutual_information: true
