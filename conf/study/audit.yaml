# @package _global_
# The controls beside the real result, for any experiment and data.
study:
  name: audit
  title: Can this score be trusted?
  metrics: [accuracy, sample_accuracy]

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      arm: result,shuffled_labels,eyes_only,motor_only,pre_cue,published,published_by_trial,published_shuffled
