# An experiment that comes from none of the five papers. Each paper's file states how that paper split its data.
name: none
citation: null
split_by: null
per_subject: false
n_folds: null
test_size: null
validation_size: 0.0
layout: stacked
