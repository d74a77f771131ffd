"""From a transform's coefficients to a model's input."""

from wavemi.features.base import Features
from wavemi.features.covariances import BandCSP, TangentSpace, covariances
from wavemi.features.csp import CSP
from wavemi.features.images import BandImages, Images
from wavemi.features.signals import Signals
from wavemi.features.spatial import SpatialFilter
from wavemi.features.statistics import Statistics

__all__ = [
    "CSP",
    "BandCSP",
    "BandImages",
    "Features",
    "Images",
    "Signals",
    "SpatialFilter",
    "Statistics",
    "TangentSpace",
    "covariances",
]
