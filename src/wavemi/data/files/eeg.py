"""Telling EEG from the other signals that files keep beside it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.channels import canonical_names, standard_montage
from wavemi.data.files.layout import Layout, as_list
from wavemi.data.recording import Recording
from wavemi.data.units import to_microvolts
from wavemi.errors import InputError, listing

_OTHER = re.compile(
    r"eog|ecg|ekg|emg|accel|gyro|timestamp|trigger|marker|battery|counter|quality|interpolate|impedance"
    r"|raw ?cq|head ?band|fw ?buffer|fw ?clock"
    r"|(?<![a-z])(acc[xyz]?|mag[xyz]?|aux|misc|other|analog|digital|stim?|stimulus|trig|status|events?|labels?"
    r"|class|target|time|samples?|index|idx|id|packet|package|validation|unnamed|resp|gsr|eda|ppg|temperature|pulse"
    r"|total|sampling|serial|sync|cq|eq|hsi|optics|heart|resistance|not used|elements"
    r"|delta|theta|alpha|beta|gamma|attention|meditation|mellow|concentration"
    r"|[xyz](?![\W_]?\d))(?![a-z])|^(mot|pow|pm|mc|fe)\."
)
_NUMBERED = re.compile(r"((eeg|exg channel|ch|chan|channel|electrode|e)[\W_]*)*\d+|eeg.*|pin [a-z]\d+")
_GLANCE = 512  # samples that show most EEG to be no code
FEW_VALUES = 16
MOST_CHANNELS = 256
NAME_THEM = "give their electrodes in data.ch_names."


def is_electrode(name: str) -> bool:
    """Whether a name is an electrode's, or just numbers a channel."""
    parts = [name, *(name.split("-") if name.count("-") == 1 else ())]  # a bipolar channel has two sites
    is_site = [canonical_names([part])[0] in standard_montage().ch_names for part in parts]
    is_standard = is_site[0] or sum(is_site) == 2
    return is_standard or bool(_NUMBERED.fullmatch(name.casefold()))


def is_code(signal: np.ndarray) -> bool:
    """Whether `(n_stretches, n_times)` values count upwards or have few levels, unlike any EEG."""
    glance = signal[0, :_GLANCE]
    if len(pd.unique(glance)) > 2 * FEW_VALUES and np.mean(glance[1:] < glance[:-1]) > 0.2:
        return False
    values = signal[np.isfinite(signal)]
    levels = len(pd.unique(values))
    steps = np.diff(values)
    return levels > 1 and bool(levels <= FEW_VALUES or (steps >= 0).all() or np.mean(steps == 1) > 0.9)


def named_otherwise(name: str, layout: Layout) -> bool:
    """Whether a channel's name, or the `ignore` setting, says that it is not EEG."""
    ignored = {canonical_names([other])[0].casefold() for other in as_list(layout.ignore)}
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold()
    return canonical_names([name])[0].casefold() in ignored or bool(_OTHER.search(words))


def select_eeg(signals: np.ndarray, names: Sequence[str], layout: Layout) -> tuple[list[int], list[str]]:
    """The indices of the EEG among the channels of `(n_stretches, n_channels, n_times)`, and notes."""
    picks = [
        i
        for i, name in enumerate(names)
        if not named_otherwise(name, layout) and (is_electrode(name) or not is_code(signals[:, i]))
    ]
    if len(as_list(layout.ch_names)) == len(names):  # the user calls them all electrodes
        picks = list(range(len(names)))
    if not picks:
        raise InputError(f"None of the channels is EEG: {listing(names)}. If they are, {NAME_THEM}")
    others = [name for i, name in enumerate(names) if i not in picks]
    return picks, [f"Left out, as not EEG: {listing(others)}."] if others else []


def from_numbers(
    name: str,
    signals: np.ndarray,
    names: Sequence[str],
    cues: pd.DataFrame,
    layout: Layout,
    *,
    sfreq: float,
    notes: list[str],
    unit: str = "uV",
    epoched: bool = False,
) -> Recording:
    """A recording of the EEG among `(n_stretches, n_channels, n_times)` numbers, presumably in `unit`."""
    picks, left_out = select_eeg(signals, names, layout)
    microvolts, corrected = to_microvolts(signals[:, picks], unit, layout.unit, name)
    kept = canonical_names(names[i] for i in picks)
    return Recording(name, microvolts, sfreq, kept, cues, epoched, notes=notes + left_out + corrected)


def mark_bad(recording: Recording, names: Sequence[str]) -> Recording:
    """Add those of `names` that the recording has to its bad channels."""
    bad = {name.casefold() for name in (*recording.bads, *canonical_names(names))}
    return replace(recording, bads=tuple(name for name in recording.ch_names if name.casefold() in bad))
