# How a network is trained. Each model's file sets its own recipe on top.
_target_: wavemi.models.Training
max_epochs: 100
batch_size: 32
optimizer: adam  # adam, adamw or sgd
lr: 1.0e-3
weight_decay: 0.0
schedule: constant  # constant, step or one_cycle
step_epochs: 10  # the step schedule multiplies the rate by step_factor this often
step_factor: 0.9
loss: cross_entropy  # or squared_error
label_smoothing: 0.0
patience: null  # stop after this many epochs without a better validation loss, and keep the best weights
min_change: null  # stop when no weight moves further than this in an epoch
refresh_batch_norm: false  # measure batch norm's statistics again after training
accelerator: auto
devices: 1  # more than one trains with DDP
precision: 32-true  # bf16-mixed or 16-mixed for mixed precision
checkpoint_seconds: 60  # the least time between checkpoints
