# One decoder a subject. The dataset's official split, or else the last session is the test.
defaults:
  - within_subject
  - _self_

name: cross_session
split_by: session
n_folds: null
