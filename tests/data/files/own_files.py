"""One small recording with known trials, and writers that save it in many forms."""

import mne
import numpy as np
import pandas as pd

SFREQ = 100.0
CHANNELS = ["C3", "Cz", "C4"]
LABELS = ["left_hand", "right_hand", "right_hand", "left_hand", "right_hand", "left_hand"]
STARTS = 100 + 300 * np.arange(6)
N_TIMES = 200
SIGNALS = np.random.default_rng(0).normal(0, 20, (3, 2000)).round(2)
TRIALS = np.stack([SIGNALS[:, start : start + N_TIMES] for start in STARTS])


def marker_column(markers=LABELS, length=N_TIMES, idle=""):
    column = np.full(SIGNALS.shape[1], idle, dtype=object)
    for start, marker in zip(STARTS, markers, strict=True):
        column[start : start + length] = marker
    return column


def table():
    columns = dict(zip(CHANNELS, SIGNALS, strict=True))
    return pd.DataFrame({"time": np.arange(SIGNALS.shape[1]) / SFREQ, **columns, "label": marker_column()})


def raw(markers=LABELS, extra=None, first_samp=0):
    """`extra` maps the names of further channels to their type and values."""
    extra = extra or {}
    info = mne.create_info([*CHANNELS, *extra], SFREQ, ["eeg"] * 3 + [kind for kind, _ in extra.values()])
    values = np.vstack([SIGNALS * 1e-6, *(values for _, values in extra.values())]).astype(float)
    made = mne.io.RawArray(values, info, first_samp=first_samp, verbose="error")
    return made.set_annotations(mne.Annotations(STARTS / SFREQ, 0, markers)) if markers else made


def save_npz(path, **changes):
    """A change to `None` leaves the array out."""
    arrays = {"X": TRIALS, "y": LABELS, "sfreq": SFREQ, "ch_names": CHANNELS} | changes
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        np.savez(file, **{name: value for name, value in arrays.items() if value is not None})
    return path


def assert_clean(trials, labels=LABELS, atol=1e-3):
    assert (trials.sfreq, list(trials.ch_names)) == (SFREQ, CHANNELS)
    assert list(trials.table["label"]) == list(labels)
    np.testing.assert_allclose(trials.signals, TRIALS, atol=atol)


def noted(trials, text):
    return any(text in note for note in trials.origin.notes)
