import os

import mne
import numpy as np
import pytest

from wavemi.data.datasets import MOABB
from wavemi.errors import InputError

pytestmark = pytest.mark.slow  # importing MOABB takes seconds

OPTIONS = {
    "event_list": ["right_hand", "both_feet"],
    "n_subjects": 2,
    "n_events": 6,
    "duration": 30,
    "seed": 0,
}


@pytest.fixture(autouse=True)
def datasets(monkeypatch, tmp_path):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    return pytest.importorskip("moabb.datasets")


def test_trials_equal_those_of_moabbs_own_runs(datasets, root):
    source = MOABB(dataset="FakeDataset", options=OPTIONS, subjects=[2], root=str(root), download=False)
    trials = source.load()
    assert trials.signals.shape == (24, 3, 384)
    assert trials.class_names == ("right_hand", "feet")
    assert trials.origin.simulated
    assert os.environ.get("MNE_DATA") != str(root)
    raw = datasets.FakeDataset(**OPTIONS).get_data([2])[2]["1"]["1"]
    stim = raw.get_data([3])[0]
    expected = [raw.get_data([0, 1, 2], start, start + 384, units="uV") for start in np.flatnonzero(stim)]
    np.testing.assert_allclose(trials.signals[-6:], expected, rtol=1e-5)
    assert (trials.labels[-6:] + 1).tolist() == stim[stim > 0].tolist()


@pytest.mark.parametrize("has_root", [True, False])
def test_our_folder_beats_a_saved_path_and_a_failed_download_is_explained(
    datasets, monkeypatch, root, has_root
):
    def failing(self, subjects):
        raise RuntimeError(f"No route to {datasets.download.get_dataset_path('BNCI', None)}.")

    monkeypatch.setattr(datasets.FakeDataset, "get_data", failing)
    mne.set_config("MNE_DATASETS_BNCI_PATH", str(root.parent), set_env=False)
    expected = root if has_root else os.environ["WAVEMI_DATA_DIR"]
    with pytest.raises(InputError, match=f"could not fetch.*No route to {expected}\\."):
        MOABB(dataset="FakeDataset", root=str(root) if has_root else None).load()
    assert mne.get_config("MNE_DATASETS_BNCI_PATH") == str(root.parent)


def test_an_interval_an_official_split_and_bad_spans_carry_over(datasets, monkeypatch):
    class Marked(datasets.FakeDataset):
        def __init__(self, **options):
            super().__init__(**options)
            self.interval = [1, 3]

        def _get_single_subject_data(self, subject):
            sessions = super()._get_single_subject_data(subject)
            sessions["0"]["0"].annotations.append(3.0, 0.5, "BAD_muscle")
            return {"0train": sessions["0"], "1test": sessions["1"]}

    monkeypatch.setattr(datasets, "Marked", Marked, raising=False)
    table = MOABB(dataset="Marked", options=OPTIONS, subjects=1, download=False).load().table
    assert table["onset"][0] == pytest.approx(2 + 1 / 128, abs=1e-5)  # the marker is at 1 s and a sample
    assert table["split"].tolist() == ["train"] * 12 + ["test"] * 12
    assert np.flatnonzero(table["artifact"]).tolist() == [0]


@pytest.mark.parametrize(
    ("options", "expected"), [(None, "annotate"), ({"artifact_handling": "ignore"}, "ignore")]
)
def test_a_dataset_is_asked_for_its_artifact_flags(datasets, options, expected):
    if not hasattr(datasets.BNCI2014_001(), "artifact_handling"):
        pytest.skip("this MOABB has no flags")
    assert MOABB(dataset="BNCI2014_001", options=options)._dataset.artifact_handling == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dataset": None}, "data.dataset="),
        ({"dataset": "Zhou2061"}, "Did you mean 'Zhou2016'"),
        ({"dataset": "Zhou2016"}, "data.download=true"),
        ({"options": {"paradigm": "p300"}}, "not of motor imagery"),
        ({"subjects": [11]}, "Unknown subject"),
        ({"classes": ["tongue"]}, "Unknown class"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        MOABB(**{"dataset": "FakeDataset", "download": False} | settings).load()
