defaults:
  - none
  - _self_

name: al_saegh
citation: Al-Saegh 2023, Tikrit Journal of Engineering Sciences, doi:10.25130/tjes.30.3.14
split_by: session
per_subject: true
