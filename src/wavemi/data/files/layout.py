"""`Layout`, what a user can say about files that do not say it themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

from wavemi.errors import InputError


@dataclass(kw_only=True)
class Layout:
    """How to read a file. `None` leaves the matter to the file, and is an error where that is ambiguous.

    Attributes:
        unit: The unit of the stored numbers, such as "V" or "uV".
        sfreq: The sampling rate in Hz, for arrays and tables.
        axes: The order of an array's axes, from "trials", "channels" and "times".
        variables: The names in an .npz or .mat file, such as `{"signals": "EEG", "label": "cls"}`.
        label_column: Where the markers are: a column of a table or BIDS events file, or a stimulus channel.
        time_column: The column of a table that has each row's time.
        ignore: Columns or channels that are not EEG, beyond those that are recognised.
        decimal: A table's decimal mark, "point" or "comma".
        encoding: A text file's encoding, where it is not UTF-8 or UTF-16.
    """

    unit: str | None = None
    sfreq: float | None = None
    axes: str | Sequence[str] | None = None
    variables: Mapping[str, str] | None = None
    label_column: str | None = None
    time_column: str | None = None
    ignore: str | Sequence[str] | None = None
    decimal: str | None = None
    encoding: str | None = None

    def rate(self, stated: float | None, notes: list[str]) -> float:
        """The sampling rate in Hz: the setting, or else the one that the file states."""
        rate = stated if self.sfreq is None else self.sfreq
        if rate is None:
            raise InputError("The file gives no sampling rate. Set data.sfreq, in Hz.")
        if not isinstance(rate, Real) or not 0 < rate < float("inf"):
            raise InputError(f"The sampling rate must be a positive number of Hz, not {rate!r}.")
        if stated is not None and abs(rate / stated - 1) > 1e-3:
            notes.append(f"Read at {rate:g} Hz as data.sfreq says, although the file gives {stated:g} Hz.")
        return float(rate)


def as_list(setting: object) -> list[str]:
    """A setting that is nothing, one value or several, as a list of text."""
    if setting is None:
        return []
    several = isinstance(setting, Sequence) and not isinstance(setting, str)
    return [str(item) for item in (setting if several else [setting])]  # type: ignore[attr-defined]
