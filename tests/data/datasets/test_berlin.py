import numpy as np
import pytest
from data.dataset_writers import assert_aligned, write_iva, write_mat

from wavemi.data.datasets import BCIIIIIVa
from wavemi.errors import InputError


def load(root, **settings):
    return BCIIIIIVa(root=str(root), download=False, **settings).load()


@pytest.mark.parametrize("sfreq", [100, 1000])
def test_trials_are_in_microvolts_from_the_cue_with_the_true_labels(root, sfreq):
    write_iva(root, "al", sfreq)
    trials = load(root, subjects="AL")
    assert_aligned(trials)
    assert (trials.sfreq, trials.tmax, trials.ch_names) == (sfreq, 3.5, ("FAF5", "C3", "Cz", "C4"))
    assert trials.class_names == ("right_hand", "feet")
    assert trials.labels.tolist() == [0, 1, 1, 0, 1, 0]
    assert trials.table["split"].tolist() == ["train"] * 4 + ["test"] * 2


def test_the_rate_picks_between_files_of_one_name(root):
    write_iva(root, sfreq=100)
    write_iva(root, sfreq=1000)
    assert [load(root, sfreq=sfreq).sfreq for sfreq in (None, 100, 1000)] == [100, 100, 1000]


def test_without_the_label_file(root):
    path = write_iva(root)
    (root / "true_labels_aa.mat").unlink()
    with pytest.raises(InputError, match=r"berlin_IVa/true_labels_aa.mat"):
        load(root, subjects=["aa"])
    shown = load(root, true_labels=False)
    assert len(shown) == 4
    assert "Trials dropped for having no label: 2." in shown.origin.notes
    assert BCIIIIIVa.read_file(path)[0].cues["label"].tolist()[3:] == ["right_hand", "", ""]


@pytest.mark.parametrize("truth", [[2, 1], [2, 2, 2, 1, 2, 1]])
def test_labels_that_contradict_the_recording_are_refused(root, truth):
    write_iva(root)
    write_mat(root / "true_labels_aa.mat", true_y=np.array([truth]))
    with pytest.raises(InputError, match="do not match"):
        load(root)
