hydra:
  run:
    dir: ${output_dir}
  sweep:
    dir: ${output_dir}
    subdir: ${hydra.job.num}
  launcher:
    _target_: hydra._internal.core_plugins.basic_launcher.BasicLauncher
  sweeper:
    _target_: hydra._internal.core_plugins.basic_sweeper.BasicSweeper
    max_batch_size: null
    params:
      features.n_filters: range(1,23)
  help:
    app_name: ${hydra.job.name}
    header: '${hydra.help.app_name} is powered by Hydra.

      '
    footer: 'Powered by Hydra (https://hydra.cc)

      Use --hydra-help to view Hydra specific help

      '
    template: '${hydra.help.header}

      == Configuration groups ==

      Compose your configuration from those groups (group=option)


      $APP_CONFIG_GROUPS


      == Config ==

      Override anything in the config (foo.bar=value)


      $CONFIG


      ${hydra.help.footer}

      '
  hydra_help:
    template: 'Hydra (${hydra.runtime.version})

      See https://hydra.cc for more info.


      == Flags ==

      $FLAGS_HELP


      == Configuration groups ==

      Compose your configuration from those groups (For example, append hydra/job_logging=disabled
      to command line)


      $HYDRA_CONFIG_GROUPS


      Use ''--cfg hydra'' to Show the Hydra config.

      '
    hydra_help: ???
  hydra_logging:
    version: 1
    root: null
    disable_existing_loggers: false
  job_logging:
    version: 1
    root: null
    disable_existing_loggers: false
  env: {}
  mode: MULTIRUN
  searchpath: []
  callbacks:
    sweep:
      _target_: wavemi.cli.sweep.SweepCallback
  output_subdir: null
  overrides:
    hydra: []
    task:
    - data=files
    - data.path=trials.npz
    - budget=smoke
    - report=false
    - study=csp_components
    - transform.level=5
    - features.n_filters=1,2,3
    - output_dir=unfinished_study
  job:
    name: launch
    chdir: false
    override_dirname: budget=smoke,data.path=trials.npz,data=files,features.n_filters=1,2,3,output_dir=unfinished_study,report=false,study=csp_components,transform.level=5
    id: ???
    num: ???
    config_name: train
    env_set: {}
    env_copy: []
    config:
      override_dirname:
        kv_sep: '='
        item_sep: ','
        exclude_keys: []
  runtime:
    version: 1.3.8
    version_base: '1.3'
    cwd: .
    config_sources:
    - path: hydra.conf
      schema: pkg
      provider: hydra
    - path: wavemi.conf
      schema: pkg
      provider: main
    - path: ''
      schema: structured
      provider: schema
    output_dir: ???
    choices:
      arm: null
      study: csp_components
      experiment: wpd_csp_forest
      budget: smoke
      logger: none
      control: none
      protocol: published
      paper: ruan
      augment: none
      model: forest
      trainer: default
      features: packet_csp
      transform: wavelet_packet
      preprocess: default
      data: files
      overlay: files/ruan
      paper@features: ruan/packet_csp
      paper@transform: ruan/wavelet_packet
      hydra/env: default
      hydra/callbacks: null
      hydra/job_logging: none
      hydra/hydra_logging: none
      hydra/hydra_help: default
      hydra/help: default
      hydra/sweeper: basic
      hydra/launcher: basic
      hydra/output: default
  verbose: false
name: ${hydra:runtime.choices.experiment}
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
  n_folds: ${by:budget,{smoke:2,default:10}}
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
  n_filters: 12
  n_features: ${since:2,null,48}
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
  n_estimators: ${by:budget,{smoke:5,default:100}}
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
  split_by: ${paper.split_by}
  per_subject: ${paper.per_subject}
  n_folds: ${paper.n_folds}
  test_size: ${paper.test_size}
  validation_size: ${paper.validation_size}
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
