defaults:
  - none
  - _self_

name: ruan
citation: H. Ruan, "WPD Combined with One-on-one CSP for Motor Imagery EEG Signal Classification"
split_by: trial
per_subject: true
test_size: 0.3
