"""The networks, and the two classifiers that train a network or a scikit-learn estimator on samples."""

from wavemi._support.lazy import exports

__all__, __getattr__, __dir__ = exports(__name__, __file__)
