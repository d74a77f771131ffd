# From the repository's root: `wandb sweep --project wavemi sweeps/wandb.yaml`, then the `wandb agent` line it prints.
name: superlet_shallow_cnn
program: train.py
method: bayes
run_cap: 30

metric:
  name: validation_accuracy  # never `accuracy`, which is the test score
  goal: maximize

parameters:  # each is passed on as a Hydra override
  trainer.lr:
    distribution: log_uniform_values
    min: 1.0e-4
    max: 1.0e-2
  trainer.batch_size:
    values: [16, 32, 64]
  model.n_kernels:
    values: [15, 30, 60]
  transform.base_cycles:
    values: [2, 3, 5]

command:
  - ${env}
  - ${interpreter}
  - ${program}
  - logger=wandb
  - experiment=superlet_shallow_cnn
  - data=simulated
  # One fixed test set. With k folds, a fold's validation trials are the test trials of the others.
  - protocol=cross_session
  - protocol.validation_size=0.2
  - ${args_no_hyphens}
