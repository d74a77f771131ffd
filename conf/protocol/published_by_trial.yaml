# @package protocol
# The paper's split, with every trial kept on one side.
defaults:
  - published
  - _self_

name: published_by_trial
split_by: ${by:paper.split_by,{sample:trial,default:${paper.split_by}}}
