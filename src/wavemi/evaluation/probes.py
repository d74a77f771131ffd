"""Simple models that stand in for a method under a control that the method itself cannot carry."""

from sklearn.linear_model import LogisticRegression

from wavemi.decoding.decoder import Decoder
from wavemi.features import Features, Signals, Statistics
from wavemi.training.estimator_classifier import EstimatorClassifier


def slow_wave_probe() -> Decoder:
    """A linear model of the signal's slow course, for a method that is blind to it."""
    return _linear(Signals(n_bins=32))


def level_and_power_probe() -> Decoder:
    """A linear model of each channel's mean and spread, for a method that needs a longer window."""
    return _linear(Statistics(("mean", "std")))


def _linear(features: Features) -> Decoder:
    return Decoder(EstimatorClassifier(LogisticRegression(C=0.1, max_iter=1000)), features=features)
