name: modwt
_target_: wavemi.transforms.MODWT
wavelet: sym4
level: 5
boundary: periodic  # or reflection
