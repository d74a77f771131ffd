name: modwtmra
_target_: wavemi.transforms.MODWTMRA
wavelet: sym4
level: 5
boundary: periodic  # or reflection
