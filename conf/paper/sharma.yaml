defaults:
  - none
  - _self_

name: sharma
citation: Sharma et al. 2024, IEEE Access, doi:10.1109/ACCESS.2024.3517639
split_by: sample  # inferred from its image counts
test_size: 0.2
validation_size: 0.25  # 60/20/20
layout: per_channel
