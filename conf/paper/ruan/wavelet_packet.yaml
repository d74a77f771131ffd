wavelet: db4
level: 3
