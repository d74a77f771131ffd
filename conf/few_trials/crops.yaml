# @package _global_
# Our training for few trials. Overlapping crops give many samples a trial, and no trial is held out.
few_trials:
  name: crops

segments:
  length: 1  # s
  step: ${by:segments.length,{1:0.25,default:null}}  # s; pieces of another length follow each other

trainer:
  max_epochs: ${by:budget,{smoke:1,default:5}}
  batch_size: 64
  patience: null
