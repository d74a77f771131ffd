# @package trainer
augmentations:
  - _target_: wavemi.models.RecombineSegments
    n_segments: 8
    probability: 0.5
