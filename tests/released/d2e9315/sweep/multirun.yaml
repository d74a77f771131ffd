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
      arm: result,shuffled_labels,eyes_only,motor_only,pre_cue,published,published_by_trial,published_shuffled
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
    - protocol.n_folds=2
    - study=audit
    - experiment=csp_lda
    - output_dir=sweep
  job:
    name: launch
    chdir: false
    override_dirname: budget=smoke,data.path=trials.npz,data=files,experiment=csp_lda,output_dir=sweep,protocol.n_folds=2,report=false,study=audit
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
      study: audit
      experiment: csp_lda
      budget: smoke
      logger: none
      control: none
      protocol: within_subject
      paper: none
      augment: none
      model: lda
      trainer: default
      features: csp
      transform: none
      preprocess: default
      data: files
      overlay: files/none
      paper@features: none/csp
      paper@transform: none/none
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
output_dir: sweep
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
  validation_size: ${if:${trainer.patience},0.2,0.0}
control:
  name: none
  _target_: wavemi.evaluation.Control
logger:
  name: none
budget:
  name: smoke
study:
  name: audit
  title: Can this score be trusted?
  metrics:
  - accuracy
  - sample_accuracy
