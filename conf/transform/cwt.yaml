name: cwt
_target_: wavemi.transforms.CWT
_local_: [fmin, fmax, n_freqs]
fmin: 4  # Hz
fmax: 40  # Hz
n_freqs: ${by:budget,{smoke:10,default:37}}
freqs: ${linspace:${.fmin},${.fmax},${.n_freqs}}  # Hz; or give a list
wavelet: morse  # morse, amor or bump
stride: ${by:features,{images:4,default:1}}  # keep every n-th sample
