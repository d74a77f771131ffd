name: wpd_csp_forest
seed: 0
output_dir: unfinished_study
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
  n_folds: 2
  grid: null
mutual_information: true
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
  tmin: null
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
  highpass: null
  lowpass: null
  notch: null
  causal: false
  resample: null
  reference: null
  interpolate: false
  ica: null
  drop_artifacts: false
transform:
  name: wavelet_packet
  _target_: wavemi.transforms.WaveletPacket
  wavelet: db4
  level: 5
  mode: symmetric
features:
  name: packet_csp
  _target_: wavemi.features.BandCSP
  n_filters: 2
  n_features: null
  shrinkage: 0.01
  threshold: 0.1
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
  name: forest
  _target_: sklearn.ensemble.RandomForestClassifier
  n_estimators: 5
  max_depth: 20
  min_samples_split: 2
  min_samples_leaf: 2
paper:
  name: ruan
  citation: H. Ruan, "WPD Combined with One-on-one CSP for Motor Imagery EEG Signal
    Classification"
  split_by: trial
  per_subject: true
  n_folds: null
  test_size: 0.3
  validation_size: 0.0
  layout: stacked
protocol:
  name: published
  _target_: wavemi.evaluation.Protocol
  split_by: trial
  per_subject: true
  n_folds: null
  test_size: 0.3
  validation_size: 0.0
control:
  name: none
  _target_: wavemi.evaluation.Control
logger:
  name: none
budget:
  name: smoke
study:
  name: csp_components
  title: Number of CSP filters
  metrics:
  - validation_accuracy
  - accuracy
  reference: 12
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
