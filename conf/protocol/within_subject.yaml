# One decoder a subject. Folds are whole runs, or contiguous blocks where there is one run.
name: within_subject
_target_: wavemi.evaluation.Protocol
split_by: run  # run, session, subject, trial or sample
per_subject: true
n_folds: ${by:budget,{smoke:2,default:5}}  # at most; null leaves one out
test_size: null  # a share, for one random split in place of folds
validation_size: ${if:${trainer.patience},0.2,0.0}  # the share of the training trials held out
keep_together: null  # true keeps trials that share signal, such as the crops of one trial, on one side
