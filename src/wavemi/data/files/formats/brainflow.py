"""What BrainFlow's `write_file` and its file streamer save: no header, and the columns of the board.

For every board, the last two columns are Unix time and the markers. Old versions have no markers.
"""

from dataclasses import replace

import numpy as np

from wavemi.data.files.clock import is_unix
from wavemi.data.files.layout import Layout
from wavemi.data.files.sheet import Sheet
from wavemi.data.units import channel_amplitudes, could_be_eeg

_EEG = {
    6: range(1, 5),  # Muse
    13: range(1, 5),  # Ganglion
    17: range(8),  # Unicorn
    19: range(7, 17),  # Galea, after its EMG and EOG
    22: range(1, 9),  # Cyton
    27: range(9, 25),  # Galea 4
    30: range(1, 17),  # Cyton with Daisy, and the synthetic board
}
"""The columns of EEG, by the column that holds the time. Both count from 0."""


def _leading_signals(values: np.ndarray) -> range:
    """For any other board: the columns after the counter that vary as EEG does, with flat ones among them."""
    sizes = channel_amplitudes(values)
    end = next((i for i, size in enumerate(sizes) if size and not could_be_eeg(size)), len(sizes))
    return range(1, 2 + max(np.flatnonzero(sizes[:end]), default=-1))


def columns(sheet: Sheet, layout: Layout) -> Sheet | None:
    names = list(sheet.cells.columns)
    if sheet.n_named or min(sheet.cells.shape) < 3 or not all(map(sheet.is_numeric, names)):
        return None
    time = next((i for i in (len(names) - 2, len(names) - 1) if is_unix(sheet.numbers(names[i])[:-1])), 0)
    if time < 2:
        return None
    eeg = _EEG.get(time) or _leading_signals(np.array([sheet.numbers(name) for name in names[1:time]]))
    own = [f"EXG Channel {i - eeg.start}" if i in eeg else f"Aux {i + 1}" for i in range(time)]
    note = f"Read as a BrainFlow file, with its EEG in columns {eeg.start + 1} to {eeg.stop}."
    return replace(sheet.named([*own, "Timestamp", "Marker Channel"]), notes=[*sheet.notes, note])
