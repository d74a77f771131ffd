"""BCI2000's `.dat` files.

A text header defines the states and the parameters. Each sample follows as the channels' counts and then
the bits of the states. MNE's reader leaves out the gains, the channels' names and all states but one.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd

from wavemi.data.files.claims import check_claim
from wavemi.data.files.eeg import from_numbers
from wavemi.data.files.layout import File, as_list, fold
from wavemi.data.files.markers import changes, cue_list
from wavemi.data.recording import Recording
from wavemi.errors import InputError, check_choice, listing, unknown

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "mu": 1e-6, "u": 1e-6, "n": 1e-9}
_QUANTITY = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?:(k|mu|m|u|n|)(V|Hz)|(?P<other>[^\d.]\S*))?"
)
_CUE_STATES = ("StimulusCode", "TargetCode")


@dataclass(frozen=True)
class _Header:
    """`states` gives each state's first bit and number of bits. `length` and `state_bytes` are in bytes."""

    length: int
    n_channels: int
    state_bytes: int
    sample_type: str
    states: dict[str, tuple[int, int]]
    parameters: dict[str, list[str]]

    def listed(self, name: str) -> list[str]:
        """The entries of a list parameter. They follow their number, or their labels in braces."""
        words = self.parameters.get(name) or ["0"]
        if words[0] == "{":
            end = words.index("}")
            return words[end + 1 : 2 * end]
        return words[1 : 1 + int(words[0])]

    def per_channel(self, name: str, default: float) -> np.ndarray:
        """`(n_channels, 1)` numbers. Voltages are in microvolts."""
        values = [_quantity(word, name) for word in self.listed(name)] or [default] * self.n_channels
        if len(values) < self.n_channels:
            raise InputError(f"The header's {name} has {len(values)} values for {self.n_channels} channels.")
        return np.array(values[: self.n_channels], np.float32)[:, np.newaxis]


def _quantity(word: str, name: str) -> float:
    if not (match := _QUANTITY.fullmatch(word)):
        raise InputError(f"The header has {word!r} under {name}, which is not a number.")
    return float(match[1]) * _PREFIXES[match[2] or ""] * (1e6 if match[3] == "V" else 1)


def holds(path: Path) -> bool:
    """Whether a `.dat` file is BCI2000's. Other programs use that extension too."""
    with path.open("rb") as file:
        return file.read(9).startswith((b"BCI2000V", b"HeaderLen"))


def _header(path: Path) -> _Header:
    with path.open("rb") as file:
        first = {
            key.casefold(): value
            for key, value in re.findall(r"(\w+)=\s*(\S+)", file.readline(500).decode("latin-1"))
        }
        sizes = [first.get(key, "") for key in ("headerlen", "sourcech", "statevectorlen")]
        if not all(map(str.isdecimal, sizes)) or not int(sizes[1]):
            raise InputError(
                "The first line lacks HeaderLen, SourceCh or StatevectorLen. Is the file damaged?"
            )
        length, n_channels, state_bytes = map(int, sizes)
        check_claim("itself and one sample", length + 2 * n_channels + state_bytes, path.stat().st_size)
        lines = file.read(max(length - file.tell(), 0)).decode("latin-1").splitlines()
    check_choice("DataFormat", sample_type := first.get("dataformat", "int16"), _TYPES)
    states, parameters = {}, {}
    for words in (line.partition("//")[0].split() for line in lines):
        if len(words) > 3 and words[2].endswith("="):  # section, type, name and values
            parameters[words[2][:-1]] = words[3:]
        elif len(words) == 5 and all(map(str.isdecimal, words[1:])):  # name, bits, value, byte and bit
            states[words[0]] = (8 * int(words[3]) + int(words[4]), int(words[1]))
    return _Header(length, n_channels, state_bytes, sample_type, states, parameters)


def _state(header: _Header, state_bytes: np.ndarray, name: str) -> np.ndarray:
    """`(n_times,)` values of a state. Its bits run from the lowest up."""
    first, n_bits = header.states[name]
    if n_bits > 32 or first + n_bits > 8 * header.state_bytes:
        raise InputError(f"The header places the state {name} outside the state vector. Is the file damaged?")
    values = np.zeros(len(state_bytes), np.int64)
    for i, byte in enumerate(range(first // 8, (first + n_bits + 7) // 8)):
        values |= state_bytes[:, byte].astype(np.int64) << 8 * i
    return values >> first % 8 & (1 << n_bits) - 1


def _cues(
    header: _Header, state_bytes: np.ndarray, file: File, sfreq: float, notes: list[str]
) -> pd.DataFrame:
    asked = file.layout.label_column
    if fold(asked) == "sti014":  # MNE's name for it
        asked = "StimulusCode"
    names = [name for name in header.states if fold(name) in map(fold, [asked] if asked else _CUE_STATES)]
    if asked and not names:
        raise unknown("state", asked, header.states)
    used = {name: values for name in names if (values := _state(header, state_bytes, name)).any()}
    name = next((name for name in _CUE_STATES if name in used), next(iter(used), None))
    if name is None:
        notes.append(f"No state holds cues. data.label_column can name one of {listing(header.states)}.")
        return cue_list([], [])
    others = [other for other in used if other != name]
    notes.append(
        f"The events are those of {name}."
        + "".join(f" For those of {o}, set data.label_column." for o in others)
    )
    codes = np.where(used[name] == 0, np.nan, used[name])
    return changes(codes, np.arange(len(codes)) / sfreq)[["onset", "marker"]]


def _rate(header: _Header) -> float | None:
    return _quantity(words[0], "SamplingRate") if (words := header.parameters.get("SamplingRate")) else None


def read(file: File) -> list[Recording]:
    header, notes = _header(file.path), list[str]()
    sfreq = file.layout.rate(_rate(header), notes)
    frame = np.dtype(
        [
            ("counts", _TYPES[header.sample_type], (header.n_channels,)),
            ("states", "u1", (header.state_bytes,)),
        ]
    )
    n_times, surplus = divmod(file.path.stat().st_size - header.length, frame.itemsize)
    if not n_times:
        raise InputError("The file holds no samples.")
    if surplus:
        notes.append("The file ends in the middle of a sample, so it may have been cut short.")
    frames = np.fromfile(file.path, frame, n_times, offset=header.length)
    counts = frames["counts"].T - header.per_channel("SourceChOffset", 0)
    signals = counts * header.per_channel("SourceChGain", 1)
    names = [unquote(name) for name in header.listed("ChannelNames")[: header.n_channels]]
    names += [f"EEG{i + 1}" for i in range(len(names), header.n_channels)]
    cues = _cues(header, frames["states"], file, sfreq, notes)
    gains = zip(names, map(_QUANTITY.fullmatch, header.listed("SourceChGain")), strict=False)
    no_voltages = [name for name, gain in gains if gain and gain["other"]]
    layout = replace(file.layout, ignore=as_list(file.layout.ignore) + no_voltages)
    return [from_numbers(file.name, signals[np.newaxis], names, cues, layout, sfreq=sfreq, notes=notes)]


def outline(file: File) -> dict[str, str]:
    header = _header(file.path)
    channels = f"{header.n_channels}: {listing(header.listed('ChannelNames'), 70)}"
    return {"Rate": f"{_rate(header) or 0:g} Hz", "Channels": channels, "States": listing(header.states, 70)}
