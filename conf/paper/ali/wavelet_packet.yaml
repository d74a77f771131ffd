wavelet: db4
level: 4
