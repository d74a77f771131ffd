"""Markers that say more than a class: several joined in one cell, a running count, or a block's number."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.files import marker_codes
from wavemi.data.files.cycles import MOSTLY
from wavemi.data.files.markers import class_name, marker_key
from wavemi.data.recording import Recording

_NUMBER = r"\d+(?:\.\d+)?"
_COUNT, _WORD = rf"(?P<count>{_NUMBER})", r"(?P<word>[^\W\d_]+)[ _]?"
_COUNTED = (
    rf"{_WORD}{_COUNT}[\W_]+(?P<rest>.+)",  # mk12=left
    rf"(?P<rest>.+?)[\W_]+{_WORD}{_COUNT}",  # left/trial 12
    rf"(?P<word>){_COUNT}[\W_]*(?P<rest>\D.*)",  # 12 left
    rf"(?P<word>)(?P<rest>.*?[^\W_])[\W_]*?(?<![\d.]){_COUNT}",  # left12
)
_FEWEST_COUNTED = 5
_BLOCK = r"(?i)^(block|run|part)[ _]?\d+/|/(block|run|part)[ _]?\d+(?=/|$)"


def plain_markers(recording: Recording, asked: Collection[str]) -> Recording:
    """The recording with one marker a cue, and no counts in them. The keys in `asked` stay as they are."""
    cues = _separated(recording, asked)
    old = new = cues["marker"]
    if old.nunique() > 3:
        new = _without_counts(old.str.replace(_BLOCK, "", regex=True), asked)
    changed = new != old
    if not changed.any() or not set(map(marker_key, old[changed])).isdisjoint(asked):
        return replace(recording, cues=cues)
    example = f"{old[changed].iloc[0]!r} was read as {new[changed].iloc[0]!r}"
    note = f"The markers count trials or blocks, so {example}, and so on."
    return replace(recording, cues=cues.assign(marker=new), notes=[*recording.notes, note])


def _rises(counts: pd.Series) -> bool:
    """Whether numbers count trials. In a long row of them, the count may start again with each block."""
    share = MOSTLY if len(counts) < 15 else 0.7
    return len(counts) >= _FEWEST_COUNTED and np.mean(np.diff(counts) > 0) >= share


def _without_counts(markers: pd.Series, asked: Collection[str]) -> pd.Series:
    """The markers without a number that rises, if several different ones are left."""
    if markers.nunique() < 2 * _FEWEST_COUNTED and not asked:
        return markers
    for pattern in _COUNTED:
        parts = markers.str.extract(f"^{pattern}$").dropna().astype({"count": float})
        counted = parts.groupby("rest").filter(
            lambda own: (
                _rises(own["count"]) or (marker_key(own.name) in asked and (np.diff(own["count"]) > 0).all())
            )
        )
        if counted["rest"].nunique() > 1 and counted["word"].nunique() == 1:
            return counted["rest"].reindex(markers.index).fillna(markers)
    plain = markers.groupby(markers.str.replace(_NUMBER, "", regex=True)).transform(_without_rising_numbers)
    return plain if plain.nunique() > 1 else markers


def _without_rising_numbers(markers: pd.Series) -> pd.Series:
    """Of markers that differ only in their numbers, as JSON objects may, the words and the other numbers."""
    if len(markers) < _FEWEST_COUNTED or not markers.is_unique:
        return markers
    parts = pd.DataFrame(markers.str.findall(rf"{_NUMBER}|[^\W\d]+").tolist(), markers.index)
    numbers = parts.apply(pd.to_numeric, errors="coerce")
    rising = [place for place in parts if numbers[place].is_unique and _rises(numbers[place])]
    if not rising or numbers.notna().all(axis=None) or parts.isna().any(axis=None):
        return markers
    return parts.drop(columns=rising).agg(" ".join, axis=1)


def _parts(marker: str) -> list[str]:
    """The markers that a program joined in one cell, as in `769:33282`, or else the marker alone."""
    if marker_codes.code(class_name(marker)) != class_name(marker):
        return [marker]
    only_numbers = re.fullmatch(r"[\d\s:;|,+/\[\]]+", marker)
    parts = re.findall(r"\d+", marker) if only_numbers else re.split(r"\s*[:;|,+]\s*|[ /](?=OVTK_)", marker)
    return parts if any(marker_codes.is_protocols(class_name(part)) for part in parts) else [marker]


def _separated(recording: Recording, asked: Collection[str]) -> pd.DataFrame:
    """The cues with a row for each of the joined markers. An epoch keeps one row, without the steps."""
    cues = recording.cues
    parts = {marker: _parts(marker) for marker in set(cues["marker"]) if marker_key(marker) not in asked}
    if not (parts := {marker: own for marker, own in parts.items() if len(own) > 1}):
        return cues
    if recording.epoched:
        steps = marker_codes.steps(
            {class_name(part) for own in parts.values() for part in own}, continuous=True
        )
        kept = {marker: [p for p in own if class_name(p) not in steps] for marker, own in parts.items()}
        return cues.assign(marker=["/".join(kept.get(marker) or [marker]) for marker in cues["marker"]])
    rows = cues.assign(marker=[parts.get(marker, [marker]) for marker in cues["marker"]])
    rows = rows.explode("marker", ignore_index=True).astype({"marker": str})
    return rows[rows["marker"] != ""].reset_index(drop=True)
