"""`Layout`, what a user can say about files that do not say it themselves, and `File`, a file to read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

from wavemi.errors import InputError, Question

Events = Mapping[str | int, str]


@dataclass(kw_only=True)
class Layout:
    """The settings that say how to read a file. `Files` describes each of them."""

    unit: str | None = None
    sfreq: float | None = None
    axes: str | Sequence[str] | None = None
    variables: Mapping[str, str] | None = None
    label_column: str | None = None
    time_column: str | None = None
    ignore: str | Sequence[str] | None = None
    decimal: str | None = None
    encoding: str | None = None
    event_unit: str | None = None
    ch_names: Sequence[str] | None = None
    occurrence: int | str | None = None
    first_event: float | None = None
    check: bool | None = None

    def tolerate(self, fault: str, remedy: str, notes: list[str]) -> None:
        """Stop at a fault of the file, unless `check` is false. The caller then applies the `remedy`."""
        if self.check is not False:
            raise InputError(f"{fault} With data.check=false, {remedy}.")
        if (note := f"{fault} As data.check is false, {remedy}.") not in notes:
            notes.append(note)

    def known_rate(self, stated: float | None) -> float | None:
        """As `rate`, but None where neither gives one."""
        return self.rate(stated, []) if self.sfreq is not None or stated else None

    def rate(self, stated: float | None, notes: list[str]) -> float:
        """The sampling rate in Hz: the setting, or else the one that the file states."""
        rate = stated if self.sfreq is None else self.sfreq
        if rate is None:
            raise ask_for_rate("The file gives no sampling rate.")
        if not isinstance(rate, Real) or not 0 < rate < float("inf"):
            raise InputError(f"The sampling rate must be a positive number of Hz, not {rate!r}.")
        if stated is not None and abs(rate - stated) > 1e-3 * stated:
            notes.append(f"Read at {rate:g} Hz as data.sfreq says, although the file gives {stated:g} Hz.")
        return float(rate)


@dataclass(frozen=True)
class File:
    """A file to read, with the user's settings.

    `name` is for messages. `companions` are the files beside it that complete it, such as its labels.
    """

    path: Path
    name: str
    layout: Layout
    events: Events | None = None
    companions: tuple[Path, ...] = ()


def ask_for_rate(reason: str) -> Question:
    return Question(f"{reason} Set data.sfreq to the amplifier's rate, in Hz.", sfreq=128)


def chosen_names(layout: Layout) -> dict[str, str]:
    """The `variables` setting: for each role, such as "signals", the name that it has in the file."""
    if not isinstance(layout.variables, Mapping | None):
        raise InputError("data.variables maps roles to names, as in 'data.variables={signals:EEG}'.")
    return {str(role): str(name) for role, name in (layout.variables or {}).items()}


def chosen_axes(layout: Layout) -> tuple[str, ...]:
    """The `axes` setting, whether it was given as a list or as words."""
    return tuple(" ".join(as_list(layout.axes)).replace(",", " ").split())


@contextmanager
def parsing() -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a `ValueError`, which `Files` reports."""
    try:
        yield
    except (ValueError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"{type(error).__name__}: {error}") from error


def as_list(setting: object) -> list[str]:
    """A setting that is nothing, one value or several, as a list of text."""
    if setting is None:
        return []
    several = isinstance(setting, Sequence) and not isinstance(setting, str)
    return [str(item) for item in (setting if several else [setting])]  # type: ignore[attr-defined]


def fold(name: object) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def suffix(path: Path) -> str:
    """The extension in lower case, looking through `.gz`."""
    return Path(path.name.casefold().removesuffix(".gz")).suffix
