import numpy as np
import pandas as pd
import pytest
from data.dataset_writers import NAMES_2A, NAMES_2B, GrazSession, assert_aligned, write_bnci, write_mat
from scipy.io import loadmat

from wavemi.data.datasets import BCIIV2a, BCIIV2b
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.errors import InputError

CLASSES = np.array(["", "left_hand", "right_hand", "feet", "tongue"])
LABELS = {"T": [[1, 2, 3], [4, 2, 1]], "E": [[3, 4, 4], [2, 1, 3]]}


def write_2a(root, subject=1, calibrations=3):
    for seed, (part, labels) in enumerate(LABELS.items()):
        session, stem = GrazSession(NAMES_2A, labels, 500, calibrations, seed=seed), f"A0{subject}{part}"
        write_bnci(root / "bnci" / "001-2014" / f"{stem}.mat", session.cells)
        session.write_gdf(root / "competition" / f"{stem}.gdf")
        session.write_labels(root / "competition" / "true_labels" / f"{stem}.mat")


def load(cls, root, preprocess=None, **settings):
    return cls(root=str(root), download=False, **settings).load(preprocess)


@pytest.mark.parametrize(("subject", "calibrations"), [(1, 3), (4, 1)])
@pytest.mark.parametrize("form", ["bnci", "competition"])
def test_2a_trials_start_at_the_cue_with_labels_flags_and_split(root, form, subject, calibrations):
    write_2a(root, subject, calibrations)
    trials = load(BCIIV2a, root / form, tmin=-0.5)
    assert_aligned(trials)
    assert trials.signals.shape == (12, 22, 1125)
    assert [trials.ch_names[i] for i in (0, 7, 9, 11, 19)] == ["Fz", "C3", "Cz", "C4", "Pz"]
    table = trials.table
    assert table["label"].tolist() == CLASSES[np.ravel(list(LABELS.values()))].tolist()
    assert table["artifact"].tolist() == [False, True, False] * 4
    assert "".join(table["run"]) == "111222111222"
    assert table["split"].tolist() == ["train"] * 6 + ["test"] * 6
    assert set(table["subject"]) == {str(subject)}
    assert "Found 3 trials in a run, where 48 are documented." in trials.origin.notes


def test_2a_forms_agree_even_after_a_slow_filter_that_a_gap_would_ring_through(root):
    write_2a(root)
    mat, gdf = (load(BCIIV2a, root / form, Preprocess(highpass=0.3)) for form in ("bnci", "competition"))
    np.testing.assert_allclose(mat.signals, gdf.signals, atol=1e-3)
    pd.testing.assert_frame_equal(mat.table, gdf.table)
    assert mat.origin.markers == {"769": "left_hand", "770": "right_hand", "771": "feet", "772": "tongue"}


def test_a_label_file_is_not_taken_for_the_recording_of_the_same_name(root):
    write_2a(root)
    (root / "competition" / "true_labels").rename(root / "a_labels")
    for gdf in root.rglob("*.gdf"):
        gdf.unlink()
    assert len(load(BCIIV2a, root)) == 12
    with pytest.raises(InputError, match="only the competition's labels"):
        BCIIV2a.read_file(root / "a_labels" / "A01E.mat")


def test_hidden_labels_stop_training_but_not_prediction(root):
    write_2a(root)
    root /= "competition"
    assert BCIIV2a.read_file(root / "A01E.gdf")[0].cues["label"].tolist() == ["feet", "tongue", "tongue"]
    (root / "true_labels" / "A01E.mat").unlink()
    with pytest.raises(InputError, match=r"A01E.gdf hides its labels.*ds2a/true_labels.zip"):
        load(BCIIV2a, root)
    assert set(load(BCIIV2a, root, sessions=[1]).table["split"]) == {"train"}
    assert [run.cues["label"].tolist() for run in BCIIV2a.read_file(root / "A01E.gdf")] == [[""] * 3] * 2


@pytest.mark.parametrize(
    ("part", "labels", "message"),
    [("E", [1, 2, 3], "3 labels .* 6 cues"), ("T", [1] * 6, "do not match"), ("E", [0] * 6, "other than 1")],
)
def test_labels_of_another_recording_are_refused(root, part, labels, message):
    write_2a(root)
    write_mat(root / "competition" / "true_labels" / f"A01{part}.mat", classlabel=np.array(labels))
    with pytest.raises(InputError, match=message):
        load(BCIIV2a, root / "competition")


@pytest.mark.parametrize("size", [0, 100, 300_000])
def test_a_cut_mat_file_is_named(root, size):
    write_2a(root)
    path = root / "bnci" / "001-2014" / "A01E.mat"
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(InputError, match=r"A01E.mat is damaged"):
        load(BCIIV2a, root / "bnci")


def test_an_edited_channel_order_is_refused(root):
    GrazSession(NAMES_2A[7:] + NAMES_2A[:7], LABELS["T"], 500).write_gdf(root / "A01T.gdf")
    with pytest.raises(InputError, match=r"Channel 1 .* is C3, where the dataset has Fz"):
        BCIIV2a.read_file(root / "A01T.gdf")


def test_2b_forms_give_the_same_trials(root):
    labels = [[[1, 2], [2, 1]], [[2, 2, 1]], [[1, 1], [2, 1]], [[2, 1], [1, 2]], [[1, 2, 2]]]
    sessions = [GrazSession(NAMES_2B, y, 750, calibrations=i % 2, seed=i) for i, y in enumerate(labels)]
    for number, (session, part) in enumerate(zip(sessions, "TTTEE", strict=True), 1):
        session.write_gdf(root / "gdf" / f"B020{number}{part}.gdf")
        session.write_labels(root / "gdf" / f"B020{number}{part}.mat")
    write_bnci(root / "mat" / "B02T.mat", [session.joined() for session in sessions[:3]])
    write_bnci(root / "mat" / "B02E.mat", [session.joined() for session in sessions[3:]])

    mat, gdf = (load(BCIIV2b, root / form) for form in ("mat", "gdf"))
    assert_aligned(mat)
    np.testing.assert_allclose(mat.signals, gdf.signals, atol=1e-4)
    pd.testing.assert_frame_equal(mat.table.drop(columns="onset"), gdf.table.drop(columns="onset"))
    assert mat.table["label"].tolist() == CLASSES[np.concatenate([s.labels for s in sessions])].tolist()
    splits = mat.table.groupby("session")["split"].first().to_dict()
    assert splits == {"1": "train", "2": "train", "3": "train", "4": "test", "5": "test"}
    assert set(load(BCIIV2b, root / "mat", sessions=[2, 5]).table["session"]) == {"2", "5"}
    assert load(BCIIV2b, root / "gdf", tmin=-5).signals.min() > -100  # reaches into the gaps


@pytest.mark.real
def test_the_competitions_label_files_attach_in_order(root, real_data):
    (root / "labels").symlink_to(real_data / "bci_iv_2a_labels")
    truth = [loadmat(root / "labels" / f"A03{part}.mat")["classlabel"].astype(int) for part in "TE"]
    for part, labels in zip("TE", truth, strict=True):
        GrazSession(NAMES_2A, labels.reshape(6, 48), 500, spacing=50).write_gdf(root / f"A03{part}.gdf")
    trials = load(BCIIV2a, root, tmax=0.1)
    assert trials.table["label"].tolist() == CLASSES[np.ravel(truth)].tolist()
    assert set(trials.table.groupby(["session", "run", "label"]).size()) == {12}
    assert not any("documented" in note for note in trials.origin.notes)
