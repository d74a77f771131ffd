"""The five datasets in their real layouts and sizes, filled with noise. All subjects but one are links."""

import sys
from pathlib import Path

import mne
import numpy as np
from scipy.signal import lfilter

from wavemi.data.channels import positions
from wavemi.data.datasets import BCIIIIIVa, Ofner2017

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from data.dataset_writers import write_bnci, write_gdf, write_mat

RANDOM = np.random.default_rng(0)


def noise(n_channels: int, n_times: int, sfreq: float, mixing: np.ndarray | None = None) -> np.ndarray:
    """`(n_channels, n_times)` microvolts: spiky sources, with a falling spectrum and a peak at 10 Hz."""
    white = RANDOM.laplace(size=(n_channels, n_times))
    pole = 1 - 8 / sfreq
    slow = lfilter([1], [1, -pole], white)
    alpha = lfilter([1], [1, -2 * pole * np.cos(2 * np.pi * 10 / sfreq), pole**2], white)
    sources = slow / slow.std() + alpha / alpha.std()
    signals = sources if mixing is None else mixing @ sources
    return 15 * signals / signals.std()


def some_electrodes(n: int) -> list[str]:
    return mne.channels.make_standard_montage("biosemi64").ch_names[:n]


def link(path: Path, names: list[str]) -> None:
    for name in names:
        if name != path.name:
            path.with_name(name).symlink_to(path)


def physionet(root: Path) -> None:
    """109 subjects with 6 imagery runs of 15 tasks and 15 rests; 64 channels at 160 Hz."""
    for run in range(4, 15, 2):
        info = mne.create_info(some_electrodes(64), 160, "eeg")
        raw = mne.io.RawArray(noise(64, 20_000, 160) * 1e-6, info, verbose="error")
        marks = [mark for task in RANDOM.permutation(np.resize(["T1", "T2"], 15)) for mark in ("T0", task)]
        raw.set_annotations(mne.Annotations(np.arange(30) * 4.15, 4.1, marks))
        raw.export(path := root / f"S001R{run:02}.edf", verbose="error")
        link(path, [f"S{subject:03}R{run:02}.edf" for subject in range(1, 110)])


def _graz_cell(n_channels: int, n_trials: int, n_classes: int, n_times: int) -> dict[str, np.ndarray]:
    return {
        "X": noise(n_channels, n_times, 250).T,
        "trial": np.linspace(251, n_times - 2250, n_trials, dtype=np.int32)[:, None],
        "y": RANDOM.permutation(np.arange(n_trials) % n_classes + 1).astype(np.uint8)[:, None],
        "fs": np.uint8(250),
        "artifacts": (RANDOM.random((n_trials, 1)) < 0.1).astype(np.uint8),
    }


def bci_iv_2a(root: Path) -> None:
    """9 subjects with 2 sessions of 6 runs of 48 trials; 22 channels and 3 of EOG at 250 Hz."""
    for part in "TE":
        cells = [_graz_cell(25, 0, 4, 30_000) for _ in range(3)] + [
            _graz_cell(25, 48, 4, 96_735) for _ in range(6)
        ]
        link(
            write_bnci(root / f"A01{part}.mat", cells), [f"A0{subject}{part}.mat" for subject in range(1, 10)]
        )


def bci_iv_2b(root: Path) -> None:
    """9 subjects with 5 sessions of 120 or 160 trials; 3 channels and 3 of EOG at 250 Hz."""
    for part, counts in {"T": (120, 120, 160), "E": (160, 160)}.items():
        cells = [_graz_cell(6, n_trials, 2, 604_803) for n_trials in counts]
        link(
            write_bnci(root / f"B01{part}.mat", cells), [f"B0{subject}{part}.mat" for subject in range(1, 10)]
        )


def bci_iii_iva(root: Path) -> None:
    """5 subjects with 280 trials; 118 channels at 100 Hz."""
    truth, cues = RANDOM.permutation(np.arange(280) % 2 + 1.0), np.arange(280) * 1050 + 1000.0
    names = [*some_electrodes(64), *(f"X{number}" for number in range(54))]
    recording = write_mat(
        root / "data_set_IVa_aa.mat",
        cnt=(10 * noise(118, 298_458, 100).T).astype(np.int16),
        mrk={
            "pos": cues[None],
            "y": np.where(np.arange(280) < 168, truth, np.nan)[None],
            "className": np.array([["right", "foot"]], object),
        },
        nfo={"fs": 100.0, "clab": np.array([names], object)},
    )
    for path in (recording, write_mat(root / "true_labels_aa.mat", true_y=truth[None])):
        link(path, [path.name.replace("_aa", f"_{subject}") for subject in BCIIIIIVa.SUBJECTS])


def ofner2017(root: Path) -> None:
    """15 subjects, of whom the paper takes 2 runs of 42 trials; 61 channels and 35 others at 512 Hz."""
    places = positions(Ofner2017.CHANNELS)
    mixing = (1 + (np.linalg.norm(places[:, None] - places, axis=-1) / 0.03) ** 2) ** -1.5
    names = [*Ofner2017.CHANNELS, "eog-l", "eog-m", "eog-r", *(f"sensor{number}" for number in range(32))]
    for run in (1, 2):
        signals = np.vstack([noise(61, 165_000, 512, mixing), noise(35, 165_000, 512)])
        events = list(
            zip(2048 + 3840 * np.arange(42), 1536 + RANDOM.permutation(np.arange(42) % 7), strict=True)
        )
        path = write_gdf(root / f"motorimagination_subject1_run{run}.gdf", signals, 512, names, events)
        link(path, [f"motorimagination_subject{subject}_run{run}.gdf" for subject in Ofner2017.SUBJECTS])


def write_all(root: Path) -> None:
    root.mkdir(parents=True)
    for write in (physionet, bci_iv_2a, bci_iv_2b, bci_iii_iva, ofner2017):
        write(root)
