data: files
data.path: trials.npz
budget: smoke
report: 'false'
study: csp_components
transform.level: '5'
features.n_filters: 1,2,3
output_dir: unfinished_study
versions:
  wavemi: 0.1.0
  torch: 2.14.1
  torchvision: 0.29.1
  lightning: 2.6.6
  mne: 1.13.2
  numpy: 2.4.6
  scipy: 1.17.1
  scikit-learn: 1.9.1
  pywavelets: 1.9.0
