# Smoothed log power, with the channels as the colours of one image.
name: planes
_target_: wavemi.features.Images
layout: planes
size: ${by:budget,{smoke:32,default:64}}  # pixels a side
scaling: centred
smoothing: 1.0  # s
