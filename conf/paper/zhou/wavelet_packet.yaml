wavelet: coif1
level: 6
