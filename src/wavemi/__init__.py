"""Decode motor imagery from EEG with wavelet methods."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wavemi.data import Trials
    from wavemi.decoder import Decoder
    from wavemi.errors import InputError

__all__ = ["Decoder", "InputError", "Trials"]

_HOMES = {"Decoder": "wavemi.decoder", "InputError": "wavemi.errors", "Trials": "wavemi.data"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `wavemi.transforms` and `--help` load neither Lightning nor MNE.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'wavemi' has no attribute {name!r}")
