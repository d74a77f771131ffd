from itertools import permutations

import numpy as np
import pytest
from data.files.own_files import (
    CHANNELS,
    LABELS,
    SFREQ,
    SIGNALS,
    STARTS,
    TRIALS,
    assert_clean,
    marker_column,
    noted,
    save_npz,
)
from scipy.io import savemat

from wavemi.data.files import Files
from wavemi.errors import InputError

CODES = np.array([0, 1, 1, 0, 1, 0])
NAMES = ["Left Hand", "Right Hand"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rec.npz"


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_order_of_the_axes_follows_from_their_sizes(path, order):
    assert_clean(Files(path=save_npz(path, X=TRIALS.transpose(order))).load())


def test_axes_of_equal_size_must_be_stated(path):
    save_npz(path, X=TRIALS[:3].swapaxes(0, 1), y=LABELS[:3])
    with pytest.raises(InputError, match=r"rec.npz: .*ambiguous.*data.axes"):
        Files(path=path).load()
    trials = Files(path=path, axes=["channels", "trials", "times"]).load()
    np.testing.assert_allclose(trials.signals, TRIALS[:3], atol=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"X": TRIALS * 1e-6},
        {"y": CODES, "class_names": NAMES},
        {"y": CODES[:, None] + 1.0, "class_names": NAMES},
        {"y": CODES + 769},
        {"y": np.array(LABELS, dtype="S"), "ch_names": np.array(CHANNELS, dtype="S")},
        {"comment": np.array([{}], dtype=object)},
        {"X": np.concatenate([TRIALS, TRIALS[:, :1]], axis=1), "ch_names": [*CHANNELS, "EOG-left"]},
        {"X": SIGNALS.T, "y": marker_column().astype(str)},
        {"X": SIGNALS, "y": None, "events": np.column_stack([STARTS, 0 * STARTS, CODES + 769])},
    ],
)
def test_other_ways_to_save_arrays_give_the_same_trials(path, changes):
    assert_clean(Files(path=save_npz(path, **changes), tmax=2).load())


@pytest.mark.parametrize("start", [{"tmin": -0.5}, {"times": np.arange(-500, 1500, 10)}])
def test_time_zero_is_the_cue(path, start):
    trials = Files(path=save_npz(path, **start), tmin=0).load()
    np.testing.assert_allclose(trials.signals, TRIALS[..., 50:], atol=1e-3)


def test_a_matlab_struct_with_cells_and_column_major_axes(tmp_path):
    cells = {"labels": np.array(LABELS, dtype=object), "clab": np.array(CHANNELS, dtype=object)}
    savemat(tmp_path / "rec.MAT", {"EEG": {"data": TRIALS.T, "Fs": 100, **cells}})
    assert_clean(Files(path=tmp_path).load())


def test_unusual_names_are_given_in_variables(path):
    save_npz(path, X=None, y=None, filtered=TRIALS, unfiltered=TRIALS + 1, side=LABELS)
    with pytest.raises(InputError, match="Which of filtered, unfiltered holds the signals"):
        Files(path=path).load()
    assert_clean(Files(path=path, variables={"signals": "filtered", "label": "side"}).load())


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("an array was unpickled",)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"y": np.array([Tripwire()] * 6)}, "y holds Python objects"),
        ({"y": LABELS[:5]}, "label has 5 values"),
        ({"sfreq": None}, "data.sfreq"),
        ({"sfreq": -1}, "positive"),
        ({"X": TRIALS[0, 0]}, "holds the signals"),
        ({"X": TRIALS + 1j}, "real numbers"),
        ({"y": CODES + 1, "class_names": [*NAMES, "feet"]}, "from 0 or from 1"),
        ({"session": [1, 2]}, "session has 2 values"),
        ({"y": ["feet"] * 6}, "one class"),
    ],
)
def test_a_faulty_archive_is_refused_with_its_name(path, changes, cause):
    with pytest.raises(InputError, match=cause) as error:
        Files(path=save_npz(path, **changes)).load()
    assert "rec.npz" in str(error.value)


@pytest.mark.parametrize("name", ["rec.npz", "rec.mat", "rec.edf", "rec.fif", "rec.set", "rec.xlsx"])
@pytest.mark.parametrize("content", [b"", b"not a recording" * 40])
def test_a_damaged_file_is_a_users_error(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        Files(path=tmp_path / name).load()


def test_unlabelled_trials_are_read_and_only_loading_refuses_them(path):
    files = Files(path=save_npz(path, y=None), events={"T1": "left_hand", "T2": "right_hand"})
    (recording,) = files.recordings()
    assert list(recording.cues["label"]) == [""] * 6
    with pytest.raises(InputError, match=r"No cue in rec\.npz has a label"):
        files.load()


def test_a_rate_that_overrides_the_files_is_noted(path):
    assert noted(Files(path=save_npz(path), sfreq=2 * SFREQ).load(), "although the file gives 100 Hz")
