# @package trainer
augmentations:
  - _target_: wavemi.models.ChannelDropout
    probability: 0.1
