"""Decode motor imagery from EEG with wavelet methods."""

from wavemi.lazy import exports
from wavemi.moved import keep_old_paths

__all__, __getattr__, __dir__ = exports(__name__, __file__)
keep_old_paths()
