from wavemi.models.augmentations import ChannelDropout, GaussianNoise, RecombineSegments, TimeShift
from wavemi.models.estimator import EstimatorClassifier
from wavemi.models.module import ClassifierModule
from wavemi.models.multiscale_cnn import MultiscaleCNN
from wavemi.models.network import NetworkClassifier
from wavemi.models.peers import Braindecode
from wavemi.models.resnet import ResNet
from wavemi.models.shallow_cnn import ShallowCNN
from wavemi.models.training import Training
from wavemi.models.wavelet_layer import WaveletLayer, WaveletNeuralNetwork
from wavemi.models.wavelet_net import WaveletNet
from wavemi.models.wavelet_transfer import WaveletTransfer

__all__ = [
    "Braindecode",
    "ChannelDropout",
    "ClassifierModule",
    "EstimatorClassifier",
    "GaussianNoise",
    "MultiscaleCNN",
    "NetworkClassifier",
    "RecombineSegments",
    "ResNet",
    "ShallowCNN",
    "TimeShift",
    "Training",
    "WaveletLayer",
    "WaveletNet",
    "WaveletNeuralNetwork",
    "WaveletTransfer",
]
