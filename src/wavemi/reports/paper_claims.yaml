# What the papers report for each study. These are the authors' claims, never targets.
#
#   source  where the figures stand
#   shared  settings that hold for every row
#   rows    settings, then figures under the names of our metrics, as fractions. A row stands beside a job that has
#           all its settings and the published protocol. Any other row is shown apart.
#   by_class, by_subject
#           rows that also name a class or a subject
#   claims  what the paper gives only in words, or for something that we do not measure
#
# Sharma and Zhou score images or segments, so their accuracy is our sample_accuracy.

resnet_depth:
  source: Sharma et al. 2024, Tables 2-4 and Fig. 7
  rows:
    - {data: bci_iii_iva, experiment: superlet_resnet18, sample_accuracy: 0.828,
       sample_recall: 0.837, sample_specificity: 0.818, sample_f1: 0.82}
    - {data: bci_iii_iva, experiment: superlet_resnet50, sample_accuracy: 0.994,
       sample_recall: 0.994, sample_specificity: 0.993, sample_f1: 0.99}
    - {data: bci_iii_iva, experiment: superlet_resnet101, sample_accuracy: 0.999,
       sample_recall: 0.998, sample_specificity: 1.0, sample_f1: 0.99}
    - {data: bci_iv_2a, experiment: superlet_resnet18, sample_accuracy: 0.953}
    - {data: bci_iv_2a, experiment: superlet_resnet50, sample_accuracy: 0.959}
    - {data: bci_iv_2a, experiment: superlet_resnet101, sample_accuracy: 0.964}
  by_class:
    - {data: bci_iv_2a, experiment: superlet_resnet101, class: left_hand, sample_accuracy: 0.979,
       sample_precision: 0.948, sample_recall: 0.968, sample_f1: 0.96}
    - {data: bci_iv_2a, experiment: superlet_resnet101, class: right_hand, sample_accuracy: 0.999,
       sample_precision: 0.998, sample_recall: 0.999, sample_f1: 1.0}
    - {data: bci_iv_2a, experiment: superlet_resnet101, class: feet, sample_accuracy: 0.985,
       sample_precision: 0.961, sample_recall: 0.979, sample_f1: 0.97}
    - {data: bci_iv_2a, experiment: superlet_resnet101, class: tongue, sample_accuracy: 0.964,
       sample_precision: 0.947, sample_recall: 0.909, sample_f1: 0.93}
  by_subject:
    - {data: bci_iii_iva, experiment: superlet_resnet101, subject: aa, sample_accuracy: 1.0}
    - {data: bci_iii_iva, experiment: superlet_resnet101, subject: al, sample_accuracy: 1.0}
    - {data: bci_iii_iva, experiment: superlet_resnet101, subject: av, sample_accuracy: 0.998}
    - {data: bci_iii_iva, experiment: superlet_resnet101, subject: aw, sample_accuracy: 0.999}
    - {data: bci_iii_iva, experiment: superlet_resnet101, subject: ay, sample_accuracy: 1.0}
  claims:
    - >-
      Its recall, specificity and F1 on IVa are those of one class, which it does not name. Ours are means over both
      classes, and the table by class has each.

resnet_transforms:
  source: Sharma et al. 2024, Fig. 8, which implies the dataset and the depth
  shared: {data: bci_iii_iva, experiment: superlet_resnet101}
  rows:
    - {transform: stft, sample_accuracy: 0.829}
    - {transform: cwt, sample_accuracy: 0.964}
    - {transform: superlet, sample_accuracy: 0.999}

shallow_batch_size:
  source: Al-Saegh 2023, Table 1
  shared: {data: bci_iv_2b, experiment: stft_shallow_cnn}
  rows:
    - {trainer.batch_size: 100, preprocess.drop_artifacts: false, accuracy: 0.74}
    - {trainer.batch_size: 100, preprocess.drop_artifacts: true, accuracy: 0.75}
    - {trainer.batch_size: 200, preprocess.drop_artifacts: false, accuracy: 0.74}
    - {trainer.batch_size: 200, preprocess.drop_artifacts: true, accuracy: 0.76}
    - {trainer.batch_size: 300, preprocess.drop_artifacts: false, accuracy: 0.77}
    - {trainer.batch_size: 300, preprocess.drop_artifacts: true, accuracy: 0.77}
    - {trainer.batch_size: 400, preprocess.drop_artifacts: false, accuracy: 0.76}
    - {trainer.batch_size: 400, preprocess.drop_artifacts: true, accuracy: 0.77}
    - {trainer.batch_size: 500, preprocess.drop_artifacts: false, accuracy: 0.75}
    - {trainer.batch_size: 500, preprocess.drop_artifacts: true, accuracy: 0.76}

shallow_cwt_wavelets:
  source: Al-Saegh 2023, Table 2
  shared: {data: bci_iv_2b, experiment: cwt_shallow_cnn}
  rows:
    - {transform.wavelet: morse, preprocess.drop_artifacts: false, accuracy: 0.72}
    - {transform.wavelet: morse, preprocess.drop_artifacts: true, accuracy: 0.76}
    - {transform.wavelet: amor, preprocess.drop_artifacts: false, accuracy: 0.71}
    - {transform.wavelet: amor, preprocess.drop_artifacts: true, accuracy: 0.74}
    - {transform.wavelet: bump, preprocess.drop_artifacts: false, accuracy: 0.70}
    - {transform.wavelet: bump, preprocess.drop_artifacts: true, accuracy: 0.75}

shallow_modwt_wavelets:
  source: Al-Saegh 2023, Fig. 4
  claims:
    - >-
      On bci_iv_2b, symlets are best. With and without artifacts, the MODWT reaches 80 and 80%, and its
      multiresolution analysis 81 and 82%.

shallow_transforms:
  source: Al-Saegh 2023, Table 3
  shared: {data: bci_iv_2b}
  rows:
    - {experiment: stft_shallow_cnn, preprocess.drop_artifacts: true, accuracy: 0.77}
    - {experiment: cwt_shallow_cnn, preprocess.drop_artifacts: true, accuracy: 0.76}
    - {experiment: modwt_shallow_cnn, preprocess.drop_artifacts: true, accuracy: 0.81}
    - {experiment: modwtmra_shallow_cnn, preprocess.drop_artifacts: true, accuracy: 0.82}
  claims:
    - Table 3 gives one best figure a transform. They stand here without artifacts, where each transform did best.
    - The MODWT has 81% in Table 3, but 80% in Fig. 4.

multiscale_ablation:
  source: Ali, section 4.1
  claims:
    - >-
      On physionet, from best to worst: packets with the multiscale CNN, the raw signal with the multiscale CNN,
      packets with the single-scale CNN, and the raw signal with the single-scale CNN.

multiscale_baselines:
  source: Ali, Table 2
  shared: {data: physionet, n_classes: 2, experiment: wpd_multiscale_cnn}
  rows:
    - {model: multiscale_cnn, accuracy: 0.92, precision: 0.89, recall: 0.93, f1: 0.91, roc_auc: 0.95}
    - {model: svm_rbf, accuracy: 0.85, precision: 0.83, recall: 0.86, f1: 0.84, roc_auc: 0.88}
    - {model: forest, accuracy: 0.87, precision: 0.84, recall: 0.88, f1: 0.86, roc_auc: 0.90}
  claims:
    - Its task is imagery against rest. It does not say how precision and recall are averaged; ours are means over classes.

multiscale_cross_subject:
  source: Ali
  claims:
    - On physionet, the scores stay "almost steady" over five folds by subject.

csp_components:
  source: Ruan, Fig. 4
  shared: {data: bci_iv_2a, n_classes: 4, experiment: wpd_csp_forest}
  rows:
    - {features.n_filters: 12, validation_accuracy: 0.89}
  claims:
    - Of 1 to 22 filters, 12 is best, with a standard deviation of 0.019.

csp_forest_grid:
  source: Ruan, Table 1
  shared: {data: bci_iv_2a, n_classes: 4, experiment: wpd_csp_forest}
  rows:
    - {model.max_depth: 5, model.min_samples_split: 2, model.min_samples_leaf: 2, accuracy: 0.824}
    - {model.max_depth: 5, model.min_samples_split: 2, model.min_samples_leaf: 4, accuracy: 0.817}
    - {model.max_depth: 5, model.min_samples_split: 5, model.min_samples_leaf: 2, accuracy: 0.835}
    - {model.max_depth: 5, model.min_samples_split: 5, model.min_samples_leaf: 4, accuracy: 0.829}
    - {model.max_depth: 10, model.min_samples_split: 2, model.min_samples_leaf: 2, accuracy: 0.851}
    - {model.max_depth: 10, model.min_samples_split: 2, model.min_samples_leaf: 4, accuracy: 0.843}
    - {model.max_depth: 10, model.min_samples_split: 5, model.min_samples_leaf: 2, accuracy: 0.86}
    - {model.max_depth: 10, model.min_samples_split: 5, model.min_samples_leaf: 4, accuracy: 0.854}
    - {model.max_depth: 20, model.min_samples_split: 2, model.min_samples_leaf: 2, accuracy: 0.875}
    - {model.max_depth: 20, model.min_samples_split: 2, model.min_samples_leaf: 4, accuracy: 0.868}
    - {model.max_depth: 20, model.min_samples_split: 5, model.min_samples_leaf: 2, accuracy: 0.867}
    - {model.max_depth: 20, model.min_samples_split: 5, model.min_samples_leaf: 4, accuracy: 0.859}
  claims:
    - Its 87.5% appears both as the best overall accuracy and as the accuracy for feet alone.

csp_baselines:
  source: Ruan, Table 2
  shared: {data: bci_iv_2a, n_classes: 4}
  rows:
    - {experiment: wpd_csp_forest, mutual_information: 0.67}
    - {experiment: atcnet, mutual_information: 0.65}
    - {experiment: enhanced CNN (not described), mutual_information: 0.64}
  claims:
    - Its 87.5% appears both as the best overall accuracy and as the accuracy for feet alone.

wnn_mother_wavelets:
  source: Zhou et al. 2021, Fig. 4
  claims:
    - On ofner2017, coif1 is the best of the eight wavelets.

wnn_activations:
  source: Zhou et al. 2021, Table 3
  shared: {data: ofner2017, n_classes: 6, experiment: wpd_wnn}
  rows:
    - {model.activation: sigmoid, sample_accuracy: 0.6997}
    - {model.activation: morlet, sample_accuracy: 0.8196}
    - {model.activation: mexican_hat, sample_accuracy: 0.8524}
    - {model.activation: polywog1, sample_accuracy: 0.8415}
    - {model.activation: polywog2, sample_accuracy: 0.8432}
    - {model.activation: polywog3, sample_accuracy: 0.7036}
  claims:
    - Its figure for the sigmoid is also its figure for the plain network.

wnn_classifiers:
  source: Zhou et al. 2021, Table 4
  shared: {data: ofner2017, n_classes: 6, experiment: wpd_wnn}
  rows:
    - {model: lda, sample_accuracy: 0.4484, sample_kappa: 0.34, sample_precision: 0.45}
    - {model: wnn, sample_accuracy: 0.8524, sample_kappa: 0.82, sample_precision: 0.85}
    - {model: svm, sample_accuracy: 0.5037, sample_kappa: 0.4, sample_precision: 0.51}
    - {model: knn, sample_accuracy: 0.6736, sample_kappa: 0.61, sample_precision: 0.68}
    - {model: mlp, sample_accuracy: 0.6997, sample_kappa: 0.64, sample_precision: 0.7}

wnn_segment_length:
  source: Zhou et al. 2021, Fig. 6
  shared: {data: ofner2017, n_classes: 6, experiment: wpd_wnn}
  rows:
    - {segments.length: 0.7, sample_accuracy: 0.8627}
  claims:
    - Of 0.1 to 1.0 s, 0.7 s is best.

wnn_channels:
  source: Zhou et al. 2021, Fig. 8
  shared: {data: ofner2017, n_classes: 6, experiment: wpd_wnn}
  rows:
    - {channels: 5, sample_accuracy: 0.3695}
    - {channels: 41, sample_accuracy: 0.8498}
    - {channels: 61, sample_accuracy: 0.8627}
