defaults:
  - none
  - _self_

name: ali
citation: >-
  K. H. Ali, "Motor Imagery Detection in ECG Signals Using Wavelet Packet Decomposition and Multiscale
  Convolutional Neural Networks"
split_by: trial
test_size: 0.15
validation_size: 0.1765  # 70/15/15
