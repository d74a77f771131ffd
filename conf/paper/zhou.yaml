defaults:
  - none
  - _self_

name: zhou
citation: Zhou et al. 2021, Biomedical Signal Processing and Control, doi:10.1016/j.bspc.2021.102965
split_by: sample
per_subject: true
n_folds: ${by:budget,{full:10,quick:5,smoke:2}}
