# @package trainer
augmentations:
  - _target_: wavemi.models.TimeShift
    max_fraction: 0.1  # of the window
  - _target_: wavemi.models.GaussianNoise
    scale: 0.1  # of each signal's standard deviation
