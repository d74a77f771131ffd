# The five papers, under their names in the group `paper`.
#
#   datasets     its own data; the first is that of the claim
#   experiments  its methods; the first is that of the claim
#   claim        its best-known figure, as a fraction. `metric` is ours that counts in the same way
#   settings     what else that figure had
#   leak_free    the protocol of the overview's leak-free scores
#   cost         about how long one of its jobs takes, against the others

sharma:
  label: Sharma et al. 2024
  datasets: [bci_iii_iva, bci_iv_2a]
  experiments: [superlet_resnet101, superlet_resnet50, superlet_resnet18]
  claim: 0.999
  metric: sample_accuracy
  cost: 300
  studies: [resnet_depth, resnet_transforms]

al_saegh:
  label: Al-Saegh 2023
  datasets: [bci_iv_2b]
  experiments: [modwtmra_shallow_cnn, modwt_shallow_cnn, cwt_shallow_cnn, stft_shallow_cnn]
  claim: 0.82
  settings: [preprocess.drop_artifacts=true]
  leak_free: cross_session
  cost: 5
  studies: [shallow_transforms, shallow_batch_size, shallow_cwt_wavelets, shallow_modwt_wavelets]

ali:
  label: Ali
  datasets: [physionet]
  experiments: [wpd_multiscale_cnn, raw_multiscale_cnn]
  claim: 0.92
  cost: 8
  studies: [multiscale_baselines, multiscale_ablation, multiscale_cross_subject]

ruan:
  label: Ruan
  datasets: [bci_iv_2a]
  experiments: [wpd_csp_forest]
  claim: 0.875
  cost: 1
  studies: [csp_components, csp_forest_grid, csp_baselines]

zhou:
  label: Zhou et al. 2021
  datasets: [ofner2017]
  experiments: [wpd_wnn]
  claim: 0.8524
  metric: sample_accuracy
  cost: 6
  studies: [wnn_classifiers, wnn_mother_wavelets, wnn_activations, wnn_segment_length, wnn_channels]
