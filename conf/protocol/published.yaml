# @package protocol
# What the experiment's paper did, leaks included.
name: published
_target_: wavemi.evaluation.Protocol
split_by: ${paper.split_by}
per_subject: ${paper.per_subject}
n_folds: ${paper.n_folds}
test_size: ${paper.test_size}
validation_size: ${paper.validation_size}
keep_together: null
