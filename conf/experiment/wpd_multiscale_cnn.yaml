# @package _global_
# Statistics of wavelet packets into a multiscale CNN.
defaults:
  - override /paper: ali  # its split; paper/ali/ has its packets, db4 to level 4
  - override /transform: wavelet_packet
  - override /features: level_statistics
  - override /model: multiscale_cnn
  - override /protocol: pooled

# On the paper's own dataset, overlay/physionet/ali.yaml sets its classes.

preprocess:
  highpass: 0.5  # Hz
  lowpass: 40  # Hz
