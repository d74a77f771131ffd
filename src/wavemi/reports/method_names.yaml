# What tables and charts call the choices of these groups. `study.names` and `wavemi report --name` add to it.
experiment:
  atcnet: ATCNet
  csp_lda: CSP + LDA
  csp_superlet_resnet: Our superlet + frozen ResNet
  cwt_shallow_cnn: CWT + shallow CNN
  eegnet: EEGNet
  modwt_shallow_cnn: MODWT + shallow CNN
  modwtmra_shallow_cnn: MODWT MRA + shallow CNN
  raw_multiscale_cnn: Raw signal + multiscale CNN
  shallow_fbcsp: ShallowFBCSPNet
  stft_shallow_cnn: STFT + shallow CNN
  superlet_resnet101: Superlet + ResNet-101
  superlet_resnet18: Superlet + ResNet-18
  superlet_resnet50: Superlet + ResNet-50
  superlet_shallow_cnn: Superlet + shallow CNN
  tangent_space: Tangent space
  wavelet_net: WaveletNet
  wavelet_transfer: WaveletTransfer
  wpd_csp_forest: Packets + CSP + forest
  wpd_multiscale_cnn: Packets + multiscale CNN
  wpd_wnn: Packets + wavelet network
  filter_alone/wpd_multiscale_cnn: Packets + multiscale CNN, paper's training
  filter_alone/wpd_wnn: Packets + wavelet network, paper's training
  transforms/cwt: CWT
  transforms/modwt: MODWT
  transforms/modwtmra: MODWT MRA
  transforms/stft: STFT
  transforms/superlet: Superlet
  transforms/wavelet_packet: Wavelet packets
spatial:
  none: without our filter
  csp: with our filter
transform:
  cwt: CWT
  modwt: MODWT
  modwtmra: MODWT MRA
  stft: STFT
  superlet: Superlet
  wavelet_packet: Wavelet packets
model:
  atcnet: ATCNet
  eegnet: EEGNet
  forest: Random forest
  frozen_resnet: Frozen ResNet stage
  knn: k-NN
  lda: LDA
  logistic_regression: Logistic regression
  mlp: MLP
  multiscale_cnn: Multiscale CNN
  resnet101: ResNet-101
  resnet18: ResNet-18
  resnet50: ResNet-50
  shallow_cnn: Shallow CNN
  shallow_fbcsp: ShallowFBCSPNet
  single_scale_cnn: Single-scale CNN
  svm: Linear SVM
  svm_rbf: RBF SVM
  wavelet_net: WaveletNet
  wavelet_transfer: WaveletTransfer
  wnn: Wavelet network
  wnn_product: Wavelet network, published units
