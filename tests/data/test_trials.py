import numpy as np
import pandas as pd
import pytest

from wavemi.data.trials import Trials
from wavemi.errors import InputError

X = np.random.default_rng(0).normal(0, 10, (4, 2, 50))


@pytest.fixture
def trials():
    names = {"ch_names": ["c3", "c4"], "class_names": ["right", "left"]}
    return Trials.from_arrays(X, [1, 0, 0, 1], sfreq=100, tmin=-0.1, run=[1, 1, 2, 2], **names)


def test_arrays_become_numbered_and_named_trials(trials):
    assert trials.table["label"].tolist() == ["left", "right", "right", "left"]
    assert trials.table["trial"].tolist() == [1, 2, 1, 2]
    assert (trials.ch_names, trials.tmax) == (("C3", "C4"), pytest.approx(0.4))
    assert Trials.from_arrays(X, sfreq=100).labels.tolist() == [-1] * 4


def test_a_round_trip_through_mne_changes_nothing(trials):
    epochs = trials.to_epochs()
    np.testing.assert_allclose(epochs["left"].get_data(), X[[0, 3]] * 1e-6, rtol=1e-6)
    back = Trials.from_epochs(epochs)
    np.testing.assert_allclose(back.signals, trials.signals, rtol=1e-6)
    pd.testing.assert_frame_equal(back.table, trials.table)
    assert (back.class_names, back.tmin) == (trials.class_names, trials.tmin)


@pytest.mark.parametrize("rows", [[2, 3], slice(2, None), [False, False, True, True]])
def test_selecting_keeps_signals_and_table_together(trials, rows):
    chosen = trials[rows].pick("c4")
    np.testing.assert_array_equal(chosen.signals, trials.signals[2:, 1:])
    assert chosen.table["run"].tolist() == ["2", "2"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"signals": X[0]}, "must be"),
        ({"signals": X * np.array([1, np.nan, 1, 1])[:, None, None]}, "index 1 hold NaN"),
        ({"labels": ["a"]}, "4 trials"),
        ({"labels": [0, 1, 2, 0], "class_names": ["a", "b"]}, "lie in 0-1"),
        ({"class_names": ["a"]}, "Unknown class 'b'"),
        ({"ch_names": ["C3"]}, "1 channel names"),
        ({"sfreq": 0}, "positive"),
    ],
)
def test_inconsistent_arrays_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Trials.from_arrays(**{"signals": X, "labels": list("abab"), "sfreq": 100} | changes)
