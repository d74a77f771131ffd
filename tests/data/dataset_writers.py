"""Small files in each dataset's documented layout, with a pulse on every cue."""

import struct

import mne
import numpy as np
from scipy.io import savemat

PULSE = 300.0


def eeg(n_channels, n_times, cues, seed=0):
    """Whole microvolts: noise about 10 times the channel's index, and a pulse at each cue sample."""
    signals = np.random.default_rng(seed).integers(-8, 9, (n_channels, n_times)).astype(float)
    signals += 10 * np.arange(n_channels)[:, None]
    signals[:, cues] += PULSE
    return signals


def assert_aligned(trials):
    """Each pulse is at time zero, and the channels are the file's first, in order and in microvolts."""
    assert (trials.signals.argmax(axis=-1) == round(-trials.tmin * trials.sfreq)).all()
    levels = np.median(trials.signals, axis=(0, 2))
    np.testing.assert_allclose(levels, 10 * np.arange(len(trials.ch_names)), atol=1.01)


def _prepared(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def write_mat(path, **variables):
    savemat(_prepared(path), variables, appendmat=False)
    return path


def write_gdf(path, signals, sfreq, names, events, unit="uV"):
    """GDF 1.25 with float samples, one to a record. `events` are pairs of a sample from 0 and a code."""
    n = len(names)

    def text(values, width):
        return b"".join(value.encode().ljust(width) for value in values)

    def each(value, dtype):
        return np.full(n, value, dtype).tobytes()

    samples, codes = np.array(sorted(events)).T
    parts = [
        text(["GDF 1.25"], 168) + b"2020010112000000",
        struct.pack("<q44xq3I", 256 * (n + 1), signals.shape[1], 1, sfreq, n),
        text(names, 16) + text([""] * n, 80) + text([unit] * n, 8),
        each(-1600, "<f8") + each(1600, "<f8") + each(-1600, "<i8") + each(1600, "<i8"),
        text([""] * n, 80) + each(1, "<i4") + each(16, "<i4") + bytes(32 * n),
        signals.T.astype("<f4").tobytes(),
        b"\1" + sfreq.to_bytes(3, "little") + struct.pack("<I", len(events)),
        (samples + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes(),
    ]
    _prepared(path).write_bytes(b"".join(parts))
    return path


def write_physionet(folder, subject, run, sfreq=160, seconds=21):
    """T0, T1, T0, T2 and T0, 4.1 s apart, then half a second of zeros."""
    onsets = np.arange(5) * 4.1
    signals = eeg(3, 21 * sfreq, np.rint(onsets * sfreq).astype(int), seed=run)[:, : seconds * sfreq]
    signals[:, -sfreq // 2 :] = 0
    raw = mne.io.RawArray(signals * 1e-6, mne.create_info(["Fc5.", "C3..", "Cz.."], sfreq, "eeg"), verbose=0)
    raw.set_annotations(mne.Annotations(onsets, 4.1, ["T0", "T1", "T0", "T2", "T0"]), emit_warning=False)
    path = _prepared(folder / f"S{subject:03}" / f"S{subject:03}R{run:02}.edf")
    raw.export(path, physical_range=(-32767, 32767), verbose="error")
    return path


NAMES_2A = ["EEG"] * 22 + ["EOG-left", "EOG-central", "EOG-right"]
for _index, _name in {0: "Fz", 7: "C3", 9: "Cz", 11: "C4", 19: "Pz"}.items():
    NAMES_2A[_index] = f"EEG-{_name}"
NAMES_2B = ["EEG:C3", "EEG:Cz", "EEG:C4", "EOG:ch01", "EOG:ch02", "EOG:ch03"]


class GrazSession:
    """Calibration runs, then a run for each row of `labels`, whose second trial is rejected."""

    def __init__(self, names, labels, delay, calibrations=3, spacing=1800, seed=0):
        self.names, self.delay, self.labels = names, delay, np.ravel(labels)
        self.cells = []
        for run, y in enumerate([[]] * calibrations + list(labels)):
            starts = 250 + spacing * np.arange(len(y))
            x = eeg(len(names), 250 + delay + spacing * len(y), starts + delay, seed=100 * seed + run)
            self.cells.append(
                {
                    "X": x.T,
                    "trial": starts[:, None].astype(np.int32) + 1,
                    "y": np.array(y, np.uint8)[:, None],
                    "fs": np.uint8(250),
                    "artifacts": (np.arange(len(y)) == 1).astype(np.uint8)[:, None],
                }
            )

    def write_gdf(self, path):
        hidden, parts, events, at = path.stem.endswith("E"), [], [], 0
        for run, cell in enumerate(self.cells):
            events.append((at, 32766))
            if run:
                parts.append(np.full((100, len(self.names)), -1600.0))
                at += 100
            for start, y, rejected in zip(
                *(cell[k].ravel().tolist() for k in ("trial", "y", "artifacts")), strict=True
            ):
                events += [(at + start - 1, 768), (at + start - 1 + self.delay, 783 if hidden else 768 + y)]
                events += [(at + start - 1, 1023)] * rejected
            parts.append(cell["X"])
            at += len(cell["X"])
        return write_gdf(path, np.vstack(parts).T, 250, self.names, events)

    def write_labels(self, path):
        return write_mat(path, classlabel=self.labels[:, None])

    def joined(self):
        """The whole session as one cell."""
        lengths = np.cumsum([0] + [len(cell["X"]) for cell in self.cells])
        cells = [cell | {"trial": cell["trial"] + at} for cell, at in zip(self.cells, lengths, strict=False)]
        return {key: np.vstack([cell[key] for cell in cells]) for key in cells[0]} | {"fs": np.uint8(250)}


def write_bnci(path, cells):
    return write_mat(path, data=np.array([cells], dtype=object))


def write_iva(folder, subject="aa", sfreq=100, truth=(1, 2, 2, 1, 2, 1), n_shown=4):
    cues = sfreq * (1 + 5 * np.arange(len(truth)))
    y = np.where(np.arange(len(truth)) < n_shown, truth, np.nan)
    write_mat(folder / f"true_labels_{subject}.mat", true_y=np.array([truth], float))
    return write_mat(
        folder / f"{sfreq}Hz" / f"data_set_IVa_{subject}.mat",
        cnt=(10 * eeg(4, cues[-1] + 5 * sfreq, cues).T).astype(np.int16),
        mrk={"pos": cues[None] + 1.0, "y": y[None], "className": np.array([["right", "foot"]], object)},
        nfo={"fs": float(sfreq), "clab": np.array([["FAF5", "C3", "Cz", "C4"]], object)},
    )


def write_ofner(folder, run, names, hole=None):
    """One trial a class, in microvolt numbers without a unit. The sensors after the EEG show the label."""
    cues = 1024 + 1700 * np.arange(7)
    signals = eeg(96, cues[-1] + 1700, cues, seed=run)
    signals[64:] = np.searchsorted(cues, np.arange(signals.shape[1]), "right") * 1000
    if hole is not None:
        signals[5, cues[hole] + 100 : cues[hole] + 110] = np.nan
    events = [(cue + shift, code) for k, cue in enumerate(cues) for shift, code in _ofner_events(k)]
    names = [*names, "eog-l", "eog-m", "eog-r", *[f"glove{i}" for i in range(19)], *["armeodummy"] * 13]
    return write_gdf(folder / f"motorimagination_subject1_run{run}.gdf", signals, 512, names, events, unit="")


def _ofner_events(k):
    return [(-1024, 768), (-1024, 785), (-1024, 786), (0, 1536 + k), (1536, 34304 + k)]
