name: stft
_target_: wavemi.transforms.STFT
window: 0.256  # s
hop: 0.056  # s
fmin: 3  # Hz
fmax: 40  # Hz
