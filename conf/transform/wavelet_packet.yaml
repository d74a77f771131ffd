name: wavelet_packet
_target_: wavemi.transforms.WaveletPacket
wavelet: db4
level: 4
mode: symmetric  # symmetric, reflect, zero or periodization
