# Later entries win. `${by:GROUP,{choice:value,default:value}}` picks a value by what was chosen in a group.
# `${since:VERSION,NEW,OLD}` is a default that changed; a folder from before that version continues with OLD.
defaults:
  - _self_
  - data: simulated
  - preprocess: default
  - spatial: none
  - transform: superlet
  - features: images
  - trainer: default
  - model: shallow_cnn
  - augment: none
  - paper: none
  - optional paper@transform: ${paper}/${transform}  # the paper's own settings of that transform
  - optional paper@features: ${paper}/${features}
  - protocol: within_subject
  - control: none
  - callbacks: none
  - logger: none
  - budget: ${default_budget:${data}}
  - experiment: superlet_shallow_cnn
  - optional overlay: ${data}/${paper}  # what a paper did to one dataset
  - few_trials: ${by:spatial,{csp:${by:experiment,{wpd_multiscale_cnn:crops,wpd_wnn:crops,default:none}},default:none}}
  - study: null
  - arm: null
  - debug: none
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

name: ${hydra:runtime.choices.experiment}  # what results call the method
seed: 0
output_dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}-${unique:}
cache_dir: null  # the user's cache folder
cache_limit_gb: 50  # the most that one job's tensors may take
cache_total_gb: 100  # beyond this, the entries that were used longest ago are dropped; null keeps all

segments:
  _target_: wavemi.data.Segments
  length: null  # s; null keeps each trial whole
  step: null  # s; null makes segments consecutive
alignment: none  # none, online or offline
remove_lean: false  # with online alignment, also subtract the mean logits of a session's earlier trials
one_vs_one: false  # a scikit-learn model for each pair of classes

module:  # the LightningModule of a network; further keys are the arguments of your subclass
  _target_: wavemi.models.ClassifierModule
callbacks: {}

start_from: null  # a network's start: others (the other subjects), pretrained, or a decoder's folder
tune: null  # false tests that start as it is, and otherwise each fold goes on training it
calibration_trials: null  # train on only this many of each subject's first trials
last_fold_only: null  # true runs only the last fold (of each subject), as the test of a search does

search:  # cross-validation inside each fold's training trials
  n_folds: null  # null switches it off
  grid: null  # settings to choose among, such as {model:{max_depth:[5,10,20]}}

study:  # the shape of a sweep's table; a file in study/ fills these in
  name: null
  title: null
  names: null  # what tables and charts call a setting's values, as in {csp_lda:Baseline}
  metrics: null
  columns: null
  paired: null
  reference: null
  breakdown: null
  figures: null

mutual_information: false  # also measure the best feature's information about each class
explain: false  # also measure which electrodes, bands and times the test predictions rely on
refit: false  # also fit on all trials, and save decoder/
save_folds: false  # save the decoder that each fold scored, in folds/
report: true  # write report.html

hydra:
  output_subdir: null
  job:
    chdir: false
  run:
    dir: ${output_dir}
  sweep:
    dir: ${output_dir}
    subdir: ${hydra.job.num}
  callbacks:
    sweep:
      _target_: wavemi.jobs.sweep.SweepCallback
