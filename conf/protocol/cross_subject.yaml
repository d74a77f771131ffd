# Test on subjects that the decoder never saw.
defaults:
  - within_subject
  - _self_

name: cross_subject
split_by: subject
per_subject: false
