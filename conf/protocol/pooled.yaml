# One decoder for all subjects, whose trials are split at random. The small budgets make one 80/20 split.
defaults:
  - within_subject
  - _self_

name: pooled
split_by: trial
per_subject: false
n_folds: ${by:budget,{full:5,default:null}}
test_size: ${if:${.n_folds},null,0.2}
