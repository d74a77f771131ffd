import numpy as np
import pytest
from data.dataset_writers import assert_aligned, write_ofner

from wavemi.data.channels import pick_channels, positions
from wavemi.data.datasets import Ofner2017
from wavemi.data.preprocessing.preprocess import Preprocess


@pytest.mark.parametrize("names", [Ofner2017.CHANNELS, [f"eeg-{i}" for i in range(61)]])
def test_only_the_eeg_is_read_in_microvolts_and_in_the_order_of_the_runs(root, names):
    for run in (10, 2):
        write_ofner(root, run, names)
    trials = Ofner2017(root=str(root), runs=[10, 2], download=False).load()
    assert_aligned(trials)
    assert trials.signals.shape == (14, 61, 3 * 512)
    assert trials.table["run"].tolist() == ["2"] * 7 + ["10"] * 7
    assert trials.labels.tolist() == list(range(7)) * 2
    assert trials.origin.markers["1540"] == "hand_close"
    assert any("size of microvolts" in note for note in trials.origin.notes)


def test_nan_flags_its_trial_and_spoils_no_other(root):
    write_ofner(root, 1, Ofner2017.CHANNELS, hole=2)
    trials = Ofner2017(root=str(root), runs=1, download=False).load(Preprocess(8, 30))
    assert np.isfinite(trials.signals).all()
    assert np.flatnonzero(trials.table["artifact"]).tolist() == [2]


def test_the_channel_sets_are_nested_on_this_montage():
    sets = [set(pick_channels(Ofner2017.CHANNELS, n)) for n in ("cross", "motor_core", "motor", "motor_wide")]
    assert [len(picks) for picks in sets] == [5, 11, 21, 41]
    assert sets[0] < sets[1] < sets[2] < sets[3]
    assert np.isfinite(positions(Ofner2017.CHANNELS)).all()
