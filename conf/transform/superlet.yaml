name: superlet
_target_: wavemi.transforms.Superlet
_local_: [fmin, fmax, n_freqs]
fmin: 4  # Hz
fmax: 40  # Hz
n_freqs: ${by:budget,{full:48,quick:24,smoke:8}}
freqs: ${linspace:${.fmin},${.fmax},${.n_freqs}}  # Hz; or give a list
base_cycles: 3
order: [1, 10]  # at the lowest and the highest frequency
stride: ${by:budget,{full:4,default:8}}  # keep every n-th sample
