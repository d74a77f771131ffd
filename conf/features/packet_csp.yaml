defaults:
  - csp
  - _self_

name: packet_csp
n_filters: 12
n_features: 48
shrinkage: 0.01
threshold: 0.1
