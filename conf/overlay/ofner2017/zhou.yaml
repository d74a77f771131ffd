# @package _global_
data:
  runs: [1, 2]
  classes: [elbow_flexion, elbow_extension, supination, pronation, hand_close, hand_open]

preprocess:
  interpolate: true
  ica: 0.05  # needs the iclabel extra
