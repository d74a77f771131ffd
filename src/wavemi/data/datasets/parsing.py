"""Reading steps that several datasets share."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import mne
import pandas as pd
import scipy.io

from wavemi.data.channels import canonical_names, has_position
from wavemi.errors import InputError, reworded


def documented_layout(path: Path) -> AbstractContextManager[None]:
    """Turn the failures of parsing a damaged or foreign file into an `InputError` that names it."""
    problem = f"{path} is damaged, or not in the dataset's layout"
    return reworded(lambda error: f"{problem} ({type(error).__name__}: {error}). Download it again.")


def mat_variables(path: Path) -> set[str]:
    with documented_layout(path):
        return {name for name, _, _ in scipy.io.whosmat(path)}


def read_mat(path: Path, name: str) -> Any:
    """One variable of a MATLAB file, with structs as dicts and cells as lists."""
    with documented_layout(path):
        return scipy.io.loadmat(path, variable_names=[name], simplify_cells=True)[name]


def annotated_cues(raw: mne.io.BaseRaw, labels: Mapping[str, str]) -> pd.DataFrame:
    """The annotations that `labels` has a class for. They are matched by name: MNE's ids vary by file."""
    onsets, markers = raw.annotations.onset - raw.first_time, list(map(str, raw.annotations.description))
    events = pd.DataFrame({"onset": onsets, "marker": pd.Series(markers, dtype=str)})
    cues = events[events["marker"].isin(list(labels))].reset_index(drop=True)
    return cues.assign(label=cues["marker"].map(labels))


def keep_leading(raw: mne.io.BaseRaw, path: Path, names: Sequence[str]) -> mne.io.BaseRaw:
    """Keep the first channels, the EEG, under their documented `names`, and no other sensor."""
    found = canonical_names(raw.ch_names[: len(names)])
    if len(found) < len(names):
        raise InputError(f"{path} has {len(found)} channels, where the dataset has {len(names)} of EEG.")
    for number, (theirs, ours, placed) in enumerate(zip(found, names, has_position(found), strict=True), 1):
        if theirs != ours and placed:
            raise InputError(
                f"Channel {number} of {path} is {theirs}, where the dataset has {ours}. "
                "Read an edited file with data=files."
            )
    raw.pick(list(range(len(names))), verbose="error")
    return raw.rename_channels(dict(zip(raw.ch_names, names, strict=True)), verbose="error")


def unexpected(what: str, found: float, documented: float) -> list[str]:
    """A note if a file differs from the dataset's description."""
    return [] if found == documented else [f"Found {found:g} {what}, where {documented:g} are documented."]
