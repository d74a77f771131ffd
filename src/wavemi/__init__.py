"""Decode motor imagery from EEG with wavelet methods."""

import os
import sys

from wavemi._compat.old_paths import keep_old_paths
from wavemi._support.lazy import exports

__all__, __getattr__, __dir__ = exports(__name__, __file__)
keep_old_paths()

if sys.platform == "darwin":  # PyTorch reads this on import, and then runs what MPS lacks on the CPU
    os.environ.setdefault("PYTORCH_ENABLE_MPS_FALLBACK", "1")
