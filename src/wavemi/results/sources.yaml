# The publications that a result may ask you to cite, under their BibTeX keys.
# `classes` are the parts of a method that bring one in. A dataset or a paper names its own by DOI or title.
moca2021:
  classes: [Superlet]
  author: Moca, Vasile V. and Bârzan, Harald and Nagy-Dăbâcan, Adriana and Mureșan, Raul C.
  title: Time-frequency super-resolution with superlets
  journal: Nature Communications
  volume: 12
  pages: 337
  year: 2021
  doi: 10.1038/s41467-020-20539-9
lilly2012:
  classes: [CWT]
  author: Lilly, J. M. and Olhede, S. C.
  title: Generalized Morse wavelets as a superfamily of analytic wavelets
  journal: IEEE Transactions on Signal Processing
  volume: 60
  number: 11
  year: 2012
allen1977:
  classes: [STFT]
  author: Allen, J. B. and Rabiner, L. R.
  title: A unified approach to short-time Fourier analysis and synthesis
  journal: Proceedings of the IEEE
  volume: 65
  number: 11
  pages: 1558--1564
  year: 1977
  doi: 10.1109/PROC.1977.10770
percival2000:
  classes: [MODWT, MODWTMRA]
  author: Percival, D. B. and Walden, A. T.
  title: Wavelet Methods for Time Series Analysis
  publisher: Cambridge University Press
  year: 2000
coifman1992:
  classes: [WaveletPacket]
  author: Coifman, R. R. and Wickerhauser, M. V.
  title: Entropy-based algorithms for best basis selection
  journal: IEEE Transactions on Information Theory
  volume: 38
  number: 2
  year: 1992
ramoser2000:
  classes: [CSP, BandCSP, SpatialFilter]
  author: Ramoser, H. and Müller-Gerking, J. and Pfurtscheller, G.
  title: Optimal spatial filtering of single trial EEG during imagined hand movement
  journal: IEEE Transactions on Rehabilitation Engineering
  volume: 8
  number: 4
  year: 2000
barachant2012:
  classes: [TangentSpace]
  author: Barachant, A. and Bonnet, S. and Congedo, M. and Jutten, C.
  title: Multiclass brain-computer interface classification by Riemannian geometry
  journal: IEEE Transactions on Biomedical Engineering
  volume: 59
  number: 4
  year: 2012
he2020:
  classes: [Alignment]
  author: He, H. and Wu, D.
  title: "Transfer learning for brain-computer interfaces: a Euclidean space data alignment approach"
  journal: IEEE Transactions on Biomedical Engineering
  volume: 67
  number: 2
  year: 2020
he2016:
  classes: [ResNet, FrozenResNet]
  author: He, K. and Zhang, X. and Ren, S. and Sun, J.
  title: Deep residual learning for image recognition
  booktitle: IEEE Conference on Computer Vision and Pattern Recognition
  year: 2016
lawhern2018:
  classes: [EEGNet]
  author: Lawhern, V. J. and Solon, A. J. and Waytowich, N. R. and Gordon, S. M. and Hung, C. P. and Lance, B. J.
  title: "EEGNet: a compact convolutional neural network for EEG-based brain-computer interfaces"
  journal: Journal of Neural Engineering
  volume: 15
  number: 5
  pages: "056013"
  year: 2018
schirrmeister2017:
  classes: [ShallowFBCSPNet]
  author: Schirrmeister, R. T. and Springenberg, J. T. and others
  title: Deep learning with convolutional neural networks for EEG decoding and visualization
  journal: Human Brain Mapping
  volume: 38
  number: 11
  year: 2017
altaheri2022:
  classes: [ATCNet]
  author: Altaheri, H. and Muhammad, G. and Alsulaiman, M.
  title: Physics-informed attention temporal convolutional network for EEG-based motor imagery classification
  journal: IEEE Transactions on Industrial Informatics
  year: 2022
  doi: 10.1109/TII.2022.3197419

sharma2024:
  author: >-
    Sharma, Neha and Sharma, Manoj and Singhal, Amit and Fatema, Nuzhat and Jadoun, Vinay Kumar and
    Malik, Hasmat and Afthanorhan, Asyraf
  title: A spatiotemporal feature extraction technique using superlet-CNN fusion for improved motor imagery classification
  journal: IEEE Access
  year: 2024
  doi: 10.1109/ACCESS.2024.3517639
alsaegh2023:
  author: Al-Saegh, Ali
  title: Identifying a suitable signal processing technique for MI EEG data
  journal: Tikrit Journal of Engineering Sciences
  volume: 30
  number: 3
  pages: 140--147
  year: 2023
  doi: 10.25130/tjes.30.3.14
ali:
  author: Ali, Khawla Hussein
  title: Motor Imagery Detection in ECG Signals Using Wavelet Packet Decomposition and Multiscale Convolutional Neural Networks
ruan:
  author: Ruan, Hongzhen
  title: WPD Combined with One-on-one CSP for Motor Imagery EEG Signal Classification
zhou2021:
  author: Zhou, Xiaobo and Zou, Renling and Huang, Xiayang
  title: Single upper limb functional movements decoding from motor imagery EEG signals using wavelet neural network
  journal: Biomedical Signal Processing and Control
  year: 2021
  doi: 10.1016/j.bspc.2021.102965

schalk2004:
  author: Schalk, G. and McFarland, D. J. and Hinterberger, T. and Birbaumer, N. and Wolpaw, J. R.
  title: "BCI2000: a general-purpose brain-computer interface (BCI) system"
  journal: IEEE Transactions on Biomedical Engineering
  volume: 51
  number: 6
  pages: 1034--1043
  year: 2004
  doi: 10.1109/TBME.2004.827072
tangermann2012:
  author: Tangermann, M. and Müller, K.-R. and Aertsen, A. and others
  title: Review of the BCI Competition IV
  journal: Frontiers in Neuroscience
  volume: 6
  pages: 55
  year: 2012
  doi: 10.3389/fnins.2012.00055
leeb2007:
  author: Leeb, R. and others
  title: "Brain-computer communication: motivation, aim, and impact of exploring a virtual apartment"
  journal: IEEE Transactions on Neural Systems and Rehabilitation Engineering
  year: 2007
  doi: 10.1109/TNSRE.2007.906956
dornhege2004:
  author: Dornhege, Guido and Blankertz, Benjamin and Curio, Gabriel and Müller, Klaus-Robert
  title: Boosting bit rates in noninvasive EEG single-trial classifications by feature combination and multiclass paradigms
  journal: IEEE Transactions on Biomedical Engineering
  volume: 51
  number: 6
  pages: 993--1002
  year: 2004
  doi: 10.1109/TBME.2004.827088
ofner2017:
  author: Ofner, P. and Schwarz, A. and Pereira, J. and Müller-Putz, G. R.
  title: Upper limb movements can be decoded from the time-domain of low-frequency EEG
  journal: PLoS ONE
  volume: 12
  number: 8
  pages: e0182578
  year: 2017
  doi: 10.1371/journal.pone.0182578
