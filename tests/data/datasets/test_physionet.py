import mne
import numpy as np
import pytest
from data.dataset_writers import assert_aligned, write_physionet

from wavemi.data.datasets import PhysioNet
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.errors import InputError

FOUR = ["left_hand", "right_hand", "hands", "feet"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("eegmmidb")
    for run in range(1, 15):
        write_physionet(root, 1, run)
    for run in (4, 8, 12):
        write_physionet(root, 88, run, sfreq=128)
        write_physionet(root, 104, run, seconds=15 if run == 8 else 21)
    return root


def load(root, preprocess=None, **settings):
    return PhysioNet(root=str(root), download=False, **{"subjects": [1]} | settings).load(preprocess)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, dict.fromkeys((4, 8, 12), FOUR[:2])),
        ({"classes": ["FEET", "hands"]}, dict.fromkeys((6, 10, 14), FOUR[2:])),
        ({"executed": True}, dict.fromkeys((3, 7, 11), FOUR[:2])),
        ({"runs": [9, 5]}, dict.fromkeys((5, 9), FOUR[2:])),
        ({"classes": ["feet", "rest"], "runs": [4, 6]}, {6: ["rest", "rest", "feet", "rest"]}),
        (
            {"classes": ["imagery", "rest"]},
            {run: ["rest", "imagery", "rest", "imagery", "rest"] for run in range(4, 15, 2)},
        ),
    ],
)
def test_labels_follow_the_run(folder, settings, expected):
    trials = load(folder, **settings)
    assert_aligned(trials)
    assert trials.ch_names == ("FC5", "C3", "Cz")
    assert {int(run): list(rows["label"]) for run, rows in trials.table.groupby("run")} == expected
    assert any("executed" in note for note in trials.origin.notes) == (min(expected) % 2 == 1)


def test_four_classes_are_folded_by_pairs_of_runs(folder):
    trials = load(folder, classes=FOUR)
    blocks = {block: list(rows["label"]) for block, rows in trials.table.groupby("block")}
    assert blocks == {"4+6": FOUR, "8+10": FOUR, "12+14": FOUR}
    assert any("run alone scores 0.50" in note for note in trials.origin.notes)
    assert trials.origin.markers == {}


def test_odd_subjects_are_left_out_or_resampled(folder):
    trials = load(folder, subjects=None)
    assert trials.table["subject"].value_counts().to_dict() == {"1": 6, "104": 5}
    notes = " ".join(trials.origin.notes)
    assert "3 of the 109 subjects" in notes
    assert "left out by data.exclude: 88." in notes
    assert "end of the recording: 1 (in S104R08.edf)" in notes
    with pytest.raises(InputError, match=r"S088R04.edf is sampled at 128 Hz.*preprocess.resample=128"):
        load(folder, subjects=[1, 88])
    assert load(folder, Preprocess(resample=128), subjects=[1, 88]).signals.shape == (12, 3, 512)


def test_one_file_has_no_padding_and_a_baseline_no_task(folder):
    (run,) = PhysioNet.read_file(folder / "S001" / "S001R06.edf")
    assert run.signals.shape == (1, 3, 21 * 160 - 80)
    assert run.cues["label"].tolist() == ["rest", "hands", "rest", "feet", "rest"]
    assert set(PhysioNet.read_file(folder / "S001" / "S001R01.edf")[0].cues["label"]) == {"rest"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"runs": [6], "classes": FOUR[:2]}, "left_hand is in runs 3, 4, 7"),
        ({"runs": [1]}, "Unknown run 1"),
        ({"classes": ["imagery", "feet"]}, "against rest alone"),
        ({"classes": ["imagery", "rest"], "executed": True}, "against rest alone"),
    ],
)
def test_contradictory_settings_are_refused(folder, settings, message):
    with pytest.raises(InputError, match=message):
        load(folder, **settings)


@pytest.mark.real
def test_real_trials_equal_mnes_epochs(real_data):
    trials = load(real_data, subjects=[7])
    assert trials.signals.shape == (45, 64, 640)
    assert trials.origin.notes == ()
    raw = mne.io.read_raw_edf(real_data / "physionet" / "S007" / "S007R08.edf", verbose="error")
    mne.datasets.eegbci.standardize(raw)
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2}, verbose="error")
    epochs = mne.Epochs(raw, events, tmin=0, tmax=639 / 160, baseline=None, preload=True, verbose="error")
    run = trials[trials.table["run"] == "8"]
    np.testing.assert_allclose(run.signals, epochs.get_data(units="uV"), atol=1e-3)
    assert (run.labels + 1).tolist() == events[:, 2].tolist()
    assert list(run.ch_names) == raw.ch_names
