# @package _global_
# Covariances in their tangent space (pyRiemann) into logistic regression. Needs the peers extra.
defaults:
  - csp_lda
  - _self_
  - override /features: tangent_space
  - override /model: logistic_regression
