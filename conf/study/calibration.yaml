# @package _global_
# Every method gets the same trials, channels, filters and alignment. A count that the data lack is skipped.
defaults:
  - override /data: physionet
  - override /experiment: wavelet_transfer
  - override /protocol: within_subject

study:
  name: calibration
  title: Accuracy against the number of a person's own trials
  metrics: [accuracy]
  columns: experiment
  reference: 30  # the paired tests compare this row with each of the others

# The pretrained decoder knows some of PhysioNet's subjects.
start_from: ${by:name,{wavelet_transfer:${by:data,{physionet:others,default:pretrained}},default:null}}
alignment: online

data:
  channels: motor_wide

preprocess:
  highpass: 8  # Hz
  lowpass: 30  # Hz
  causal: true
  resample: 80  # Hz

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      experiment: wavelet_transfer,wavelet_net,tangent_space,csp_lda
      calibration_trials: 0,10,20,30,60,120,240
