"""Decode motor imagery from EEG with wavelet methods."""

from wavemi._compat.old_paths import keep_old_paths
from wavemi._support.lazy import exports

__all__, __getattr__, __dir__ = exports(__name__, __file__)
keep_old_paths()
