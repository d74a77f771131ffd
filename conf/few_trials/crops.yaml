# @package _global_
# Our training for few trials. Overlapping crops give many samples a trial, and no trial is held out.
few_trials:
  name: crops

segments:
  length: 1  # s
  step: 0.25  # s

trainer:
  max_epochs: ${by:budget,{smoke:1,default:5}}
  batch_size: 64
  patience: null
