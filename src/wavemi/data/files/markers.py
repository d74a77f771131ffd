"""A file's own markers: their spelling, and the cues that a list or a line of them gives."""

import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wavemi.data.files.layout import Events

PULSE = 0.5  # seconds; a code held for less marks a moment and not a stretch

_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f]")
_CODE_BITS = 0xFFFF  # BioSemi keeps the amplifier's state above these
_MISSING = {"nan", "n/a", "na", "<na>", "null", "#n/a"}


def marker_text(value: object) -> str:
    """A marker as trimmed text: a whole number without its decimals, and a missing value empty."""
    text = _CONTROL.sub(" ", unicodedata.normalize("NFC", "" if value is None else str(value)))
    text = " ".join(text.split())
    if re.fullmatch(r"[+-]?\d+([.,]0*)?|[+-]?\d[.,]\d+[eE]\+\d\d", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else text
    return "" if text.casefold() in _MISSING else text


def class_name(marker: object) -> str:
    """The spelling that classes share: ` Left Hand`, `LEFT-HAND` and `Comment/left_hand` give `left_hand`."""
    text = re.sub(r"^(stimulus|comment)/", "", marker_text(marker).casefold())
    return re.sub(r"[\s_/]+|(?<=\w)-(?=\w)", "_", text).strip("_")


def starts_anew(values: pd.Series | np.ndarray) -> np.ndarray:
    """For each row, whether it is the first or differs from the one before."""
    return np.diff(pd.factorize(values)[0], prepend=-2) != 0


def marker_key(marker: object) -> str:
    """What must agree for a key of `events` to find a marker. `S1` finds `S  1`, which is awkward to type."""
    return re.sub("[_,;]", "", class_name(marker))


def cue_list(onsets: ArrayLike, markers: ArrayLike) -> pd.DataFrame:
    """Cues at `onsets` in seconds, in the order of time."""
    text = pd.Series([marker_text(marker) for marker in np.asarray(markers, dtype=object)], dtype=str)
    cues = pd.DataFrame({"onset": np.asarray(onsets, dtype=float), "marker": text})
    return cues.sort_values("onset", kind="stable", ignore_index=True)


def changes(markers: ArrayLike, times: np.ndarray, trial: ArrayLike | None = None) -> pd.DataFrame:
    """A cue wherever `(n_times,)` markers, or the `trial` number beside them, take a new value.

    `held` is for how many seconds the value stays. Blanks are no cues.
    """
    codes, values = pd.factorize(np.asarray(markers), use_na_sentinel=False)
    names = pd.factorize(np.array([class_name(value) for value in values], dtype=object))[0][codes]
    new = starts_anew(names)
    if trial is not None:
        new |= starts_anew(np.asarray(trial))
    starts = np.flatnonzero(new)
    end = times[-1] + (times[-1] - times[0]) / max(len(times) - 1, 1)
    cues = pd.DataFrame(
        {
            "onset": times[starts],
            "marker": np.array([marker_text(value) for value in values])[codes[starts]],
            "held": np.diff(times[starts], append=end),
        }
    )
    return cues[cues["marker"] != ""].reset_index(drop=True)


def trigger_cues(values: np.ndarray, times: np.ndarray, events: Events | None) -> pd.DataFrame:
    """The cues on a trigger line, whose `(n_times,)` values return to an idle level between them."""
    codes = np.rint(np.nan_to_num(values)).astype(np.int64) & _CODE_BITS
    idle = 0 if (codes == 0).any() else np.bincount(codes).argmax()
    markers = np.where(codes == idle, np.nan, codes)
    # Trigger lines that are not connected stay high, so a user's code may be one without their bits.
    asked = [int(key) for key in map(marker_key, events or ()) if key.isdecimal()]
    markers = np.where(np.isin(codes ^ idle, asked) & (codes != idle), codes ^ idle, markers)
    return changes(markers, times)[["onset", "marker"]]
