"""Time-frequency transforms as differentiable PyTorch modules over `(..., n_times)`."""

from wavemi.transforms.base import Transform
from wavemi.transforms.cwt import CWT
from wavemi.transforms.modwt import MODWT, MODWTMRA
from wavemi.transforms.packets import WaveletPacket, soft_threshold
from wavemi.transforms.stft import STFT
from wavemi.transforms.superlet import Superlet

__all__ = ["CWT", "MODWT", "MODWTMRA", "STFT", "Superlet", "Transform", "WaveletPacket", "soft_threshold"]
