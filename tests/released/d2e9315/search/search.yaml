name: csp_lda
seed: 0
output_dir: search
cache_dir: null
cache_limit_gb: 50
cache_total_gb: 100
segments:
  _target_: wavemi.data.Segments
  length: null
  step: null
alignment: none
one_vs_one: false
start_from: null
tune: null
calibration_trials: null
last_fold_only: null
search:
  n_folds: null
  grid: null
mutual_information: false
refit: false
report: false
data:
  name: files
  _target_: wavemi.data.Files
  path: trials.npz
  root: null
  pattern: null
  subjects: null
  events: null
  classes: null
  channels: null
  tmin: 0.5
  tmax: null
  check: null
  download: true
  unit: null
  sfreq: null
  axes: null
  variables: null
  label_column: null
  time_column: null
  ignore: null
  decimal: null
  encoding: null
  event_unit: null
  ch_names: null
preprocess:
  _target_: wavemi.data.Preprocess
  highpass: 8
  lowpass: 30
  notch: null
  causal: false
  resample: null
  reference: null
  interpolate: false
  ica: null
  drop_artifacts: false
transform:
  name: none
features:
  name: csp
  _target_: wavemi.features.BandCSP
  n_filters: 6
  n_features: null
  shrinkage: 1.0e-06
  threshold: 0.0
trainer:
  _target_: wavemi.models.Training
  max_epochs: 100
  batch_size: 32
  optimizer: adam
  lr: 0.001
  weight_decay: 0.0
  schedule: constant
  step_epochs: 10
  step_factor: 0.9
  loss: cross_entropy
  label_smoothing: 0.0
  patience: null
  min_change: null
  refresh_batch_norm: false
  accelerator: auto
  devices: 1
  precision: 32-true
  checkpoint_seconds: 60
  augmentations: null
model:
  name: lda
  _target_: sklearn.discriminant_analysis.LinearDiscriminantAnalysis
  solver: lsqr
  shrinkage: auto
paper:
  name: none
  citation: null
  split_by: null
  per_subject: false
  n_folds: null
  test_size: null
  validation_size: 0.0
  layout: stacked
protocol:
  name: within_subject
  _target_: wavemi.evaluation.Protocol
  split_by: run
  per_subject: true
  n_folds: 2
  test_size: null
  validation_size: 0.0
control:
  name: none
  _target_: wavemi.evaluation.Control
logger:
  name: none
budget:
  name: smoke
format_version: 1
ranges:
  features.n_filters:
    choices:
    - '1'
    - '2'
    - '3'
    low: 0
    high: 0
    log: false
    step: null
  features.shrinkage:
    choices: []
    low: 0.001
    high: 0.5
    log: true
    step: null
folds: 2
trials: 761a4fd07e6eb233c571cce7a2d1cb2b
own_code: ''
versions:
  wavemi: 0.2.0
  torch: 2.14.1
  torchvision: 0.29.1
  lightning: 2.6.6
  mne: 1.13.2
  numpy: 2.4.6
  scipy: 1.17.1
  scikit-learn: 1.9.1
  pywavelets: 1.9.0
  defaults: 2
