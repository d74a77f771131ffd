import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from data.dataset_writers import assert_aligned, eeg

from wavemi.data.epoching import collect_trials
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.trials import Origin, Trials
from wavemi.errors import InputError


def run(number=1, labels="abab", sfreq=100, **columns):
    """A cue every 5 s from 1 s on, and 4 s after the last."""
    onsets = 1 + 5 * np.arange(len(labels))
    signals = eeg(3, (onsets[-1] + 4) * sfreq, onsets * sfreq, seed=number)[None]
    cues = pd.DataFrame({"onset": onsets, "label": list(labels), "run": number} | columns)
    return Recording(f"run{number}.edf", signals, sfreq, ("C3", "Cz", "C4"), cues)


def collect(recordings, **settings):
    defaults = dict.fromkeys(["preprocess", "classes", "channels", "tmin", "tmax"])
    return collect_trials(recordings, origin=Origin(), **defaults | settings)


@pytest.mark.parametrize(("tmin", "tmax", "n_times"), [(None, None, 400), (-1, 0.5, 150), (-0.3, 0.333, 63)])
def test_the_window_is_half_open_and_timed_from_the_cue(tmin, tmax, n_times):
    trials = collect([run()], tmin=tmin, tmax=tmax)
    assert_aligned(trials)
    assert trials.signals.shape == (4, 3, n_times)
    assert trials.signals.dtype == np.float32
    assert trials.table["onset"].tolist() == [1, 6, 11, 16]


def test_the_cue_stays_in_place_through_resampling():
    trials = collect([run(1), run(2, sfreq=250)], preprocess=Preprocess(resample=128), tmin=-0.5, tmax=1)
    assert (trials.signals.argmax(axis=-1) == 64).all()
    assert trials.signals.shape == (8, 3, 192)


@pytest.mark.parametrize(
    ("window", "samples"), [({}, slice(None)), ({"tmin": 0, "tmax": 0.2}, slice(50, 70))]
)
def test_epochs_take_the_same_path(window, samples):
    epochs = collect([run()], tmin=-0.5, tmax=1)
    again = collect([Recording.from_trials(epochs)], **window)
    np.testing.assert_array_equal(again.signals, epochs.signals[..., samples])
    assert again.tmin == window.get("tmin", -0.5)
    assert again.table["onset"].isna().all()


def test_trials_keep_their_numbers_and_order_when_others_are_dropped():
    first = run(9, ["B ", "c", "a", "", "b", "A"], artifact=[0, 0, 0, 0, 1, 0])
    first.cues = first.cues[::-1]
    trials = collect([first, run(10, "ab")], classes=["b", "a"], preprocess=Preprocess(drop_artifacts=True))
    assert trials.class_names == ("b", "a")
    rows = trials.table[["run", "trial", "label"]].to_numpy().tolist()
    assert rows == [["9", 1, "b"], ["9", 3, "a"], ["9", 6, "a"], ["10", 1, "a"], ["10", 2, "b"]]
    assert trials.origin.notes == (
        "Trials dropped for having no label: 1 (in run9.edf).",
        "Trials dropped as artifacts: 1 (in run9.edf).",
    )


def test_notes_are_summed_over_files():
    runs = [run(number) for number in range(5)]
    for number, recording in enumerate(runs):
        recording.signals[0, number % 2] = 3
        recording.notes.append("Read {as} volts.")
    assert collect(runs, tmax=4.01).origin.notes == (
        "Read {as} volts.",
        "Flat channels: C3, Cz.",
        "Trials dropped because the window passes an end of the recording: 5.",
    )


def test_channels_are_aligned_by_name():
    trials = collect([run(1), run(2).pick(["C4", "C3", "Cz"])])
    np.testing.assert_array_equal(trials.signals, collect([run(1), run(2)]).signals)
    fewer = collect([run(1).pick(["C3", "Cz"]), run(2)])
    assert fewer.origin.notes == (
        "Channels left out because the first recording lacks them: C4 (in run2.edf).",
    )


def test_electrodes_are_those_that_the_spatial_steps_saw():
    average = Preprocess(reference="average")
    assert collect([run()], channels=["cz"]).origin.electrodes == ("Cz",)
    trained = collect([run().pick(["C3", "Cz"])], channels=["cz"], preprocess=average)
    assert (trained.origin.electrodes, trained.origin.preprocess) == (("C3", "Cz"), average)
    later = collect([run()], channels=["cz"], preprocess=average, electrodes=trained.origin.electrodes)
    np.testing.assert_array_equal(later.signals, trained.signals)


def test_missing_samples_are_bridged_and_flag_their_trial():
    holed = run()
    holed.signals[0, 1, 700:720] = np.nan
    holed.signals[0, 2, 1050] = np.inf  # between trials
    trials = collect([holed], preprocess=Preprocess(8, 30, resample=80))
    whole = collect([run()], preprocess=Preprocess(8, 30, resample=80))
    assert trials.table["artifact"].tolist() == [False, True, False, False]
    np.testing.assert_allclose(trials.signals[[0, 3]], whole.signals[[0, 3]], atol=1e-3)
    assert "flagged as artifacts: 1." in trials.origin.notes[0]
    assert np.isnan(holed.signals).any()
    assert not collect([holed], channels=["C3"]).table["artifact"].any()


def test_only_markers_with_one_meaning_are_kept():
    runs = [run(1, "abc", marker=["T1", "T2", "T3"]), run(2, "ac", marker=["T1", "T2"])]
    assert collect(runs, classes=["a", "b"]).origin.markers == {"T1": "a"}


def test_prediction_needs_no_labels():
    trials = collect([run(1, ["", "A", "other"])], classes=["a", "b"], require_labels=False)
    assert trials.labels.tolist() == [-1, 0]
    assert len(collect([run(1, ["", ""])], require_labels=False)) == 2


def test_one_recording_is_alive_at_a_time():
    alive = []

    def read(number):
        assert all(reference() is None for reference in alive)
        recording = replace(run(number), signals=run(number).signals.astype(np.float32))
        alive.append(weakref.ref(recording.signals))
        return recording

    assert len(collect(map(read, range(3)))) == 12


def epochs(n_times):
    trials = Trials.from_arrays(np.stack([eeg(1, n_times, [])] * 2), ["a", "b"], sfreq=100, run=n_times)
    return Recording.from_trials(trials, f"{n_times}.npz")


def test_longer_epochs_are_cut_with_a_note():
    assert "Longer epochs" in collect([epochs(100), epochs(150)]).origin.notes[0]


@pytest.mark.parametrize(
    ("recordings", "settings", "message"),
    [
        ([run(1), run(2, sfreq=128)], {}, r"run2.edf is sampled at 128 Hz.*preprocess.resample=100"),
        ([run(1), run(2).pick(["C3"])], {}, r"run2.edf: Missing channel Cz, C4"),
        ([run()], {"electrodes": ["C3", "Pz"]}, r"run1.edf: Missing channel Pz"),
        ([run(1, "aa")], {}, r"run1.edf are all of one class"),
        ([run()], {"classes": ["a", "z"]}, r"run1.edf: Unknown class 'z'.*a, b"),
        ([run()], {"classes": ["a", "A"]}, "twice"),
        ([run(1, ["", ""])], {}, r"No cue in run1.edf has a label"),
        ([run(), replace(run(), name="copy")], {}, r"run1.edf and copy both hold .* run 1, trial 1"),
        ([run()], {"tmax": 30}, r"fits no trial of run1.edf.* -1 to 4 s"),
        ([epochs(150), epochs(100)], {}, r"fits no trial of 100.npz.* 0 to 1 s"),
        ([run()], {"tmin": 2, "tmax": 1}, "must come after"),
        ([run()], {"tmin": "soon"}, "data.tmin must be a number"),
        ([run(1, "aab")], {"tmax": 5}, "No trial of b is left.*passes an end"),
        ([replace(run(), signals=run().signals * np.nan)], {}, r"run1.edf holds no signal"),
        ([], {}, "No recording"),
    ],
)
def test_what_cannot_be_joined_is_refused_by_name(recordings, settings, message):
    with pytest.raises(InputError, match=message):
        collect(recordings, **settings)
