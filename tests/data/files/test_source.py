import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from data.files.own_files import CHANNELS, TRIALS, assert_clean, noted, save_npz, table

from wavemi._support.settings import settings_of
from wavemi.data.files import Files
from wavemi.errors import InputError


def identities(trials):
    return [tuple(row) for row in trials.table[["subject", "session", "run"]].drop_duplicates().to_numpy()]


def test_the_config_lists_every_argument_with_its_default():
    config = yaml.safe_load((Path(__file__).parents[3] / "conf/data/files.yaml").read_text())
    assert config == {"name": "files", "_target_": "wavemi.data.Files", **settings_of(Files())}


@pytest.mark.parametrize("path", [".", "*.npz", "**/r*", ["r10.npz", "r2.npz", "r2.npz"], None])
def test_nameless_files_become_runs_in_natural_order(tmp_path, path):
    root = tmp_path / "my [data]"
    save_npz(root / "r10.npz", X=TRIALS[::-1])
    save_npz(root / "r2.npz")
    (root / "._r2.npz").write_text("left by macOS")
    (root / "readme.txt").write_text("notes")
    trials = Files(root=str(root), path=path).load()
    assert identities(trials) == [("1", "1", "1"), ("1", "1", "2")]
    assert_clean(trials[:6])
    assert noted(trials, "count as subject 1")


@pytest.mark.parametrize(
    ("names", "pattern", "expected"),
    [
        (["sub-A_ses-2_run-3", "sub-B_ses-1_run-1"], None, [("A", "2", "3"), ("B", "1", "1")]),
        (["Subject 9/session2", "Subject 10/session1"], None, [("9", "2", "1"), ("10", "1", "1")]),
        (["S001R04", "S002R08"], "S{subject}R{run}", [("001", "1", "04"), ("002", "1", "08")]),
        (["ann/mi_day1", "bo/mi_day2"], "{subject}/*_day{session}", [("ann", "1", "1"), ("bo", "2", "1")]),
    ],
)
def test_names_give_subject_session_and_run(tmp_path, names, pattern, expected):
    for name in names:
        save_npz(tmp_path / f"{name}.npz")
    assert identities(Files(path=tmp_path, pattern=pattern).load()) == expected


def test_subjects_are_chosen_by_name_or_content_and_others_are_not_opened(tmp_path):
    save_npz(tmp_path / "sub-01.npz")
    save_npz(tmp_path / "both.npz", subject=[2, 2, 2, 3, 3, 3])
    (tmp_path / "sub-04.npz").write_text("damaged")
    assert list(Files(path=tmp_path, subjects=[1, "3"]).load().table["subject"]) == ["3"] * 3 + ["01"] * 6
    with pytest.raises(InputError, match=r"Unknown subject '7'.*01, 2, 3, 04"):
        Files(path=tmp_path, subjects=[1, 7]).load()


def test_files_are_aligned_by_channel_name_and_class_name(tmp_path):
    save_npz(tmp_path / "a.npz")
    labels = ["LEFT HAND", "Right hand ", "right-hand", "left_hand", "Right_Hand", "left hand"]
    save_npz(tmp_path / "b.npz", X=TRIALS[:, ::-1], ch_names=CHANNELS[::-1], y=labels)
    assert_clean(Files(path=tmp_path, classes=["Left Hand", "right_hand"]).load()[6:])


def test_the_markers_of_training_are_events_for_new_files(tmp_path):
    path = save_npz(tmp_path / "a.npz", y=[1, 2, 2, 1, 2, 1])
    trained = Files(path=path, events={1: "left_hand", 2: "right_hand"}).load()
    assert_clean(Files(path=path, events=trained.origin.markers).load())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"path": None, "root": None}, "data.path"),
        ({"path": "absent/*.edf"}, "No file matches"),
        ({"path": "empty"}, "holds no recording"),
        ({"path": "."}, "sub-1_run-1_a.npz and sub-1_run-1_b.npz both hold subject 1"),
        ({"pattern": "P{subject}x"}, "does not fit data.pattern"),
        ({"pattern": "{person}"}, "Unknown field"),
        ({"events": ["left_hand"]}, "maps markers to classes"),
        ({"events": {"left_hand": "left_hand", "rihgt_hand": "right"}}, "'right'"),
        ({"events": {"T1": "left_hand", "t1": "feet"}}, "two classes"),
        ({"events": {"T1": "a", "T2": "b"}}, "not taken as classes: left_hand, right_hand"),
        ({"subjects": []}, "empty"),
        ({"tmax": "long"}, "data.tmax"),
        ({"sfreq": "fast"}, "positive number"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, settings, cause):
    save_npz(tmp_path / "sub-1_run-1_a.npz")
    save_npz(tmp_path / "sub-1_run-1_b.npz")
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match=cause):
        Files(**{"root": str(tmp_path), "path": "*_a.npz"} | settings).load()


def test_one_recording_in_two_formats_is_refused(tmp_path):
    save_npz(tmp_path / "rec.npz").with_suffix(".csv").touch()
    with pytest.raises(InputError, match="two formats"):
        Files(path=tmp_path).load()


def test_a_recording_is_freed_before_the_next_is_read(tmp_path, monkeypatch):
    for name in "ab":
        save_npz(tmp_path / f"{name}.npz")
    recordings = Files(path=tmp_path).recordings()
    first = weakref.ref(next(recordings).signals)
    alive, read = [], np.lib.format.read_array
    monkeypatch.setattr(np.lib.format, "read_array", lambda *a, **k: alive.append(first()) or read(*a, **k))
    next(recordings)
    assert alive[0] is None


def test_a_subject_has_one_spelling(tmp_path):
    for name in ("sub-01_run-1.npz", "sub-1_run-2.npz"):
        save_npz(tmp_path / name)
    assert identities(Files(path=tmp_path).load()) == [("01", "1", "1"), ("01", "1", "2")]


def test_a_column_of_several_sessions_wins_over_the_files_name(tmp_path):
    pd.concat([table().assign(session=n) for n in (1, 2)]).to_csv(tmp_path / "session1-2.csv", index=False)
    assert identities(Files(path=tmp_path, tmax=1).load()) == [("1", "1", "1"), ("1", "2", "1")]
