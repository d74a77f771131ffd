from wavemi.models.contract import Network
from wavemi.models.frozen_resnet import FrozenResNet
from wavemi.models.multiscale_cnn import MultiscaleCNN
from wavemi.models.peers import Braindecode
from wavemi.models.resnet import ResNet
from wavemi.models.shallow_cnn import ShallowCNN
from wavemi.models.wavelet_layer import WaveletLayer, WaveletNeuralNetwork
from wavemi.models.wavelet_net import WaveletNet
from wavemi.models.wavelet_transfer import WaveletTransfer
from wavemi.training.augmentations import ChannelDropout, GaussianNoise, RecombineSegments, TimeShift
from wavemi.training.estimator_classifier import EstimatorClassifier
from wavemi.training.module import ClassifierModule
from wavemi.training.network_classifier import NetworkClassifier
from wavemi.training.recipe import Training

__all__ = [
    "Braindecode",
    "ChannelDropout",
    "ClassifierModule",
    "EstimatorClassifier",
    "FrozenResNet",
    "GaussianNoise",
    "MultiscaleCNN",
    "Network",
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
