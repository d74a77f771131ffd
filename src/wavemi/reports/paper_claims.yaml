# What the papers report for each study. These are the authors' claims, never targets.
#
#   source  where the figures stand
#   shared  settings that hold for every row
#   rows    settings, then figures under the names of our metrics, as fractions. A row stands beside a job that has
#           all its settings and the published protocol. Any other row is shown apart.
#   by_class, by_subject
#           rows that also name a class or a subject, or a list of them with lists of figures
#   positive
#           of two classes, the one whose precision, recall, specificity and F1 the paper gives
#   claims  what the paper gives only in words, or for something that we do not measure
#   findings
#           what the paper concludes, as a sentence that it `says`. The rows with the settings `first` should beat each
#           of the `others`, or with `equal` not differ from them. By default the others are all further values of
#           those settings. A list of values stands for the mean of their rows.
#
# Sharma and Zhou score images or segments, so their accuracy is our sample_accuracy.

resnet_depth:
  source: Sharma et al. 2024, Tables 2-4 and Fig. 7
  positive: right_hand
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
      That it split single-channel images at random is our inference from its counts of images. It also says 80:20.
    - >-
      It takes 102 steps an epoch on IVa and 1,027 on 2a. At budget=full, ours are about 1,550 and 1,070.
  findings:
    - {says: "Deeper is better: ResNet-101 beats ResNet-50 and ResNet-18.", first: {experiment: superlet_resnet101}}

resnet_transforms:
  source: Sharma et al. 2024, Fig. 8, which implies the dataset and the depth
  shared: {data: bci_iii_iva, experiment: superlet_resnet101}
  rows:
    - {transform: stft, sample_accuracy: 0.829}
    - {transform: cwt, sample_accuracy: 0.964}
    - {transform: superlet, sample_accuracy: 0.999}
  claims:
    - >-
      It gives no settings of its transforms. Our CWT has as many rows of frequencies as the superlet, 48 at
      budget=full. The STFT's window leaves it about 10, which are stretched to the same height.
  findings:
    - {says: The superlet beats the CWT and the STFT., first: {transform: superlet}}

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
  findings:
    - {says: Batches of 300 are best., first: {trainer.batch_size: 300}}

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
  findings:
    - {says: The Morse wavelet is best., first: {transform.wavelet: morse}}

shallow_modwt_wavelets:
  source: Al-Saegh 2023, Fig. 4
  claims:
    - It names the four families of its wavelets. Their orders are our choice.
  findings:
    - says: Symlets are the best family.
      first: {transform.wavelet: [sym2, sym4, sym6, sym8, sym10]}
      others:
        - {transform.wavelet: [db2, db4, db6, db8, db10]}
        - {transform.wavelet: [coif1, coif2, coif3, coif4, coif5]}
        - {transform.wavelet: [fk4, fk6, fk8, fk14, fk18, fk22]}
    - {says: The multiresolution analysis beats the MODWT., first: {experiment: modwtmra_shallow_cnn}}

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
    - Its best MODWT has a symlet, and sym4 is our choice.
    - >-
      It gives no width for its images. Our STFT has 72 columns and the others 1,000, so the network's pooling spans
      560 ms against 40 ms. features.width=72 makes them equal.
  findings:
    - says: The multiresolution analysis beats the STFT.
      first: {experiment: modwtmra_shallow_cnn}
      others: [{experiment: stft_shallow_cnn}]
    - says: The MODWT and its multiresolution analysis beat the STFT and the CWT.
      first: {experiment: [modwt_shallow_cnn, modwtmra_shallow_cnn]}

multiscale_ablation:
  source: Ali, section 5
  positive: imagery
  claims:
    - >-
      On physionet, from best to worst: packets with the multiscale CNN, the raw signal with the multiscale CNN,
      packets with the single-scale CNN, and the raw signal with the single-scale CNN.
  findings:
    - {says: Packets beat the raw signal., first: {experiment: wpd_multiscale_cnn}}
    - {says: The multiscale CNN beats the single-scale one., first: {model: multiscale_cnn}}

multiscale_baselines:
  source: Ali, Table 2
  positive: imagery
  shared: {data: physionet, n_classes: 2, experiment: wpd_multiscale_cnn}
  rows:
    - {model: multiscale_cnn, accuracy: 0.92, precision: 0.89, recall: 0.93, f1: 0.91, roc_auc: 0.95}
    - {model: svm_rbf, accuracy: 0.85, precision: 0.83, recall: 0.86, f1: 0.84, roc_auc: 0.88}
    - {model: forest, accuracy: 0.87, precision: 0.84, recall: 0.88, f1: 0.86, roc_auc: 0.90}
  findings:
    - {says: The multiscale CNN beats the SVM and the random forest., first: {model: multiscale_cnn}}

multiscale_cross_subject:
  source: Ali, section 6.2
  positive: imagery
  findings:
    - says: The scores stay almost steady over five folds by subject.

csp_components:
  source: Ruan, Fig. 4
  shared: {data: bci_iv_2a, n_classes: 4, experiment: wpd_csp_forest}
  rows:
    - {features.n_filters: 12, validation_accuracy: 0.89}
  claims:
    - Of 1 to 22 filters, 12 is best, with a standard deviation of 0.019.
  findings:
    - {says: 12 filters are best., first: {features.n_filters: 12}}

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
  findings:
    - says: A depth of 20 is best, with 2 samples to split and 2 in a leaf.
      first: {model.max_depth: 20, model.min_samples_split: 2, model.min_samples_leaf: 2}

csp_baselines:
  source: Ruan, Fig. 5 and Table 2
  shared: {data: bci_iv_2a, n_classes: 4}
  rows:
    - {experiment: wpd_csp_forest, mutual_information: 0.67}
    - {experiment: atcnet, mutual_information: 0.65}
    - {experiment: enhanced CNN (not described), mutual_information: 0.64}
  by_class:
    - {experiment: wpd_csp_forest, class: feet, accuracy: 0.875, recall: 0.853, specificity: 0.867,
       mutual_information: 0.67}
    - {experiment: wpd_csp_forest, class: [left_hand, right_hand, tongue], accuracy: [0.868, 0.869, 0.87],
       mutual_information: [0.66, 0.67, 0.68]}
    - {experiment: atcnet, class: [feet, left_hand, right_hand, tongue], mutual_information: [0.65, 0.64, 0.65, 0.66]}
    - {experiment: enhanced CNN (not described), class: [feet, left_hand, right_hand, tongue],
       mutual_information: [0.64, 0.63, 0.64, 0.65]}
  claims:
    - Its accuracy is about 2.1 points over that of ATCNet.
    - Its 87.5% appears both as the best overall accuracy and as the accuracy for feet alone.
  findings:
    - {says: Packet CSP with a forest beats ATCNet., first: {experiment: wpd_csp_forest}}

wnn_mother_wavelets:
  source: Zhou et al. 2021, Fig. 4
  findings:
    - says: coif1 beats all the other wavelets but db2.
      first: {transform.wavelet: coif1}
      others: [{transform.wavelet: db4}, {transform.wavelet: sym5}, {transform.wavelet: sym7},
               {transform.wavelet: coif3}, {transform.wavelet: bior2.4}, {transform.wavelet: bior3.7}]
    - says: coif1 does not differ from db2.
      first: {transform.wavelet: coif1}
      others: [{transform.wavelet: db2}]
      equal: true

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
  by_subject:
    - model.activation: sigmoid
      subject: &fifteen [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
      sample_accuracy: [0.7185, 0.6732, 0.6720, 0.6886, 0.6404, 0.7267, 0.6589, 0.7667,
                        0.7267, 0.7703, 0.6666, 0.6778, 0.7626, 0.6664, 0.6797]
    - model.activation: morlet
      subject: *fifteen
      sample_accuracy: [0.8928, 0.8307, 0.7053, 0.8314, 0.6564, 0.7074, 0.8421, 0.9015,
                        0.7807, 0.9497, 0.8196, 0.8516, 0.9074, 0.8011, 0.8157]
    - model.activation: mexican_hat
      subject: *fifteen
      sample_accuracy: [0.9101, 0.8677, 0.7256, 0.8545, 0.7270, 0.7381, 0.8609, 0.9065,
                        0.8648, 0.9648, 0.8509, 0.8815, 0.9191, 0.8648, 0.8594]
    - model.activation: polywog1
      subject: *fifteen
      sample_accuracy: [0.9051, 0.8482, 0.7274, 0.8516, 0.7154, 0.7390, 0.8651, 0.9195,
                        0.8030, 0.9568, 0.8557, 0.8692, 0.9133, 0.8191, 0.8337]
    - model.activation: polywog2
      subject: *fifteen
      sample_accuracy: [0.8962, 0.8441, 0.7263, 0.8585, 0.7247, 0.7429, 0.8755, 0.9119,
                        0.8168, 0.9461, 0.8582, 0.8717, 0.9201, 0.8257, 0.8300]
    - model.activation: polywog3
      subject: *fifteen
      sample_accuracy: [0.8332, 0.7634, 0.6166, 0.7691, 0.6123, 0.4912, 0.6796, 0.7725,
                        0.6132, 0.9336, 0.6171, 0.6105, 0.8496, 0.6132, 0.7788]
  claims:
    - Its figure for the sigmoid is also its figure for the plain network.
  findings:
    - says: The Mexican hat beats the sigmoid, Morlet and POLYWOG3.
      first: {model.activation: mexican_hat}
      others: [{model.activation: sigmoid}, {model.activation: morlet}, {model.activation: polywog3}]

wnn_classifiers:
  source: Zhou et al. 2021, Table 4
  shared: {data: ofner2017, n_classes: 6, experiment: wpd_wnn}
  rows:
    - {model: lda, sample_accuracy: 0.4484, sample_kappa: 0.34, sample_precision: 0.45}
    - {model: [wnn, wnn_product], sample_accuracy: 0.8524, sample_kappa: 0.82, sample_precision: 0.85}
    - {model: svm, sample_accuracy: 0.5037, sample_kappa: 0.4, sample_precision: 0.51}
    - {model: knn, sample_accuracy: 0.6736, sample_kappa: 0.61, sample_precision: 0.68}
    - {model: mlp, sample_accuracy: 0.6997, sample_kappa: 0.64, sample_precision: 0.7}
  findings:
    - says: The wavelet network beats the four other classifiers. Here it has our ridge units.
      first: {model: wnn}
      others: &classifiers [{model: lda}, {model: svm}, {model: knn}, {model: mlp}]
    - says: The wavelet network beats the four other classifiers. Here it has the published units.
      first: {model: wnn_product}
      others: *classifiers

wnn_segment_length:
  source: Zhou et al. 2021, Fig. 6
  shared: {data: ofner2017, n_classes: 6, experiment: wpd_wnn}
  rows:
    - {segments.length: 0.7, sample_accuracy: 0.8627}
  claims:
    - Of 0.1 to 1.0 s, 0.7 s is best.
  findings:
    - says: Segments of 0.7 s beat those of 0.1 s and of 1 s.
      first: {segments.length: 0.7}
      others: [{segments.length: 0.1}, {segments.length: 1.0}]

wnn_channels:
  source: Zhou et al. 2021, Fig. 8
  shared: {data: ofner2017, n_classes: 6, experiment: wpd_wnn}
  rows:
    - {channels: 5, sample_accuracy: 0.3695}
    - {channels: 41, sample_accuracy: 0.8498}
    - {channels: 61, sample_accuracy: 0.8627}
  claims:
    - With 41 channels in place of 61, its computing time falls by 20 s.
    - It names only its five channels. Our three middle sets, the one of 41 too, are guesses.
  findings:
    - {says: All channels beat five., first: {data.channels: null}, others: [{data.channels: cross}]}
