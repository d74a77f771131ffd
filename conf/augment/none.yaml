# @package trainer
augmentations: null
