# @package _global_
# Mu and beta images of C3, Cz and C4 into a shallow CNN.
defaults:
  - override /paper: al_saegh  # its split
  - override /transform: stft
  - override /features: band_images
  - override /model: shallow_cnn  # its training

data:
  channels: ${by:data,{files:null,default:central}}
