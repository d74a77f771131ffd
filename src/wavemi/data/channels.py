"""Electrode names, their positions, and named sets of them."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import mne
import numpy as np

from wavemi.errors import InputError, listing

_STRIP = "FCz C3 Cz C4 CPz"
_CORE = "FC3 FCz FC4 C3 C1 Cz C2 C4 CP3 CPz CP4"
_BETWEEN = (
    "FFC3h FFC1h FFC2h FFC4h FCC5h FCC3h FCC1h FCC2h FCC4h FCC6h "
    "CCP5h CCP3h CCP1h CCP2h CCP4h CCP6h CPP3h CPP1h CPP2h CPP4h"
)
_MOTOR = "FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6"

_HEAD_CENTRE = np.array([0.0, -0.017, 0.0])  # m, in the frame of the standard positions

CHANNEL_SETS = {
    "eyes": ["Fp1", "Fp2", "AF7", "AF8", "F7", "F8"],
    "central": ["C3", "Cz", "C4"],
    "cross": _STRIP.split(),
    "motor_core": _CORE.split(),
    "motor": _MOTOR.split(),
    "motor_wide": [*_MOTOR.split(), *_BETWEEN.split()],
}
"""A set stands for those of its electrodes that a recording has."""


@cache
def standard_montage() -> mne.channels.DigMontage:
    """MNE's 10-05 positions, under whichever name this version of MNE gives them."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage("colin27_1005" if renamed else "standard_1005")


@cache
def _standard_names() -> dict[str, str]:
    return {name.casefold(): name for name in standard_montage().ch_names}


def _canonical(name: str) -> str:
    bare = re.sub(r"^EEG[ .:_-]+|^RAW[_ ](?=TP|AF)|[ -]+REF$|\.+$", "", name.strip(), flags=re.IGNORECASE)
    return _standard_names().get(bare.casefold(), name.strip())


def canonical_names(names: Iterable[str]) -> tuple[str, ...]:
    """Spell electrodes as the 10-05 system does (`Fc5.`, `EEG:fc5` -> `FC5`), and leave other names alone."""
    result = tuple(_canonical(str(name)) for name in names)
    folded = [name.casefold() for name in result]
    if repeated := sorted({name for name in result if folded.count(name.casefold()) > 1}):
        raise InputError(f"More than one channel is named {listing(repeated)}. Give each its own name.")
    return result


def several(setting: Any) -> list[Any]:
    """A setting that is one value or several, as a list."""
    return list(setting) if isinstance(setting, Iterable) and not isinstance(setting, str) else [setting]


def pick_channels(available: Sequence[str], wanted: str | Sequence[str]) -> list[int]:
    """Indices into `available` of the wanted names in their order, or of a set in `CHANNEL_SETS`."""
    index = {name.casefold(): i for i, name in enumerate(available)}
    if isinstance(wanted, str) and (members := CHANNEL_SETS.get(wanted.casefold())):
        picks = [index[name.casefold()] for name in members if name.casefold() in index]
        if not picks:
            raise InputError(
                f"None of the {wanted!r} channels ({listing(members)}) is among {listing(available)}."
            )
        return picks
    names = canonical_names(several(wanted))
    if missing := [name for name in names if name.casefold() not in index]:
        raise InputError(
            f"Missing channel {listing(missing)}. The recording has {listing(available, 70)}; "
            f"the named sets are {listing(CHANNEL_SETS)}."
        )
    if not names:
        raise InputError("The list of channels is empty. Name some, or use null for all.")
    return [index[name.casefold()] for name in names]


def positions(names: Sequence[str]) -> np.ndarray:
    """`(n_channels, 3)` standard positions in metres (x right, y front, z up), NaN where there is none."""
    known = standard_montage().get_positions()["ch_pos"]
    return np.array([known.get(name, np.full(3, np.nan)) for name in names])


def has_position(names: Sequence[str]) -> np.ndarray:
    return np.isfinite(positions(names)).all(axis=1)


def from_above(ch_names: Sequence[str]) -> np.ndarray:
    """`(n_channels, 2)` by the azimuthal equidistant projection, with the head's equator at radius 1."""
    x, y, z = (positions(ch_names) - _HEAD_CENTRE).T
    radius, azimuth = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def region(name: str) -> str | None:
    """What an electrode lies nearest to: "motor" cortex, the "eyes", the jaw's "muscles" or "other" parts.

    None if its position is unknown.
    """
    if not has_position([name])[0]:
        return None
    if re.fullmatch(r"(Fp|AF|N).*|F([7-9]|10)h?", name):
        return "eyes"
    if re.fullmatch(r"(FFT|FT|FTT|TTP|TP|TPP|A|M)\d+h?|T([3-4]|[7-9]|10)h?", name):
        return "muscles"
    return "motor" if re.fullmatch(r"(FFC|FC|FCC|C|CCP|CP|CPP)(z|\d+h?)", name) else "other"
