name: wavelet_packet
_target_: wavemi.transforms.WaveletPacket
wavelet: ${by:paper,{zhou:coif1,default:db4}}
level: ${by:paper,{ruan:3,zhou:6,default:4}}
mode: symmetric  # symmetric, reflect, zero or periodization
