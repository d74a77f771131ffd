"""Only cues are classes, and the check behind all readers stops at what no rule foresaw."""

import mne
import numpy as np
import pytest
from data.files.known_trials import truth, write_edf
from data.files.layouts import cued, npz
from data.files.own_files import noted

from wavemi.data.files import Files, recording_from_mne
from wavemi.decoding.intake import Intake
from wavemi.errors import InputError

KNOWN = truth()


@pytest.fixture
def load(tmp_path):
    def load(marks, **settings):
        return Files(path=write_edf(tmp_path / "rec.edf", KNOWN, marks), **{"tmax": 2} | settings).load()

    return load


def classes(*markers, **settings):
    raw = mne.io.RawArray(
        KNOWN.signal * 1e-6, mne.create_info(KNOWN.names, KNOWN.sfreq, "eeg"), verbose="error"
    )
    raw.set_annotations(mne.Annotations(np.arange(len(markers)), 0, markers))
    return list(recording_from_mne(raw, "memory", **settings).cues["label"].dropna())


@pytest.mark.parametrize(
    ("markers", "expected"),
    [
        (["OVTK_GDF_Beep", "OVTK_GDF_Up", "OVTK_GDF_Foot", "OVTK_StimulationId_Train"], ["up", "feet"]),
        (["OVTK_StimulationId_Label_01", "OVTK_StimulationId_TrialStop"], ["ovtk_stimulationid_label_01"]),
        (["32769", "33025", "800", "33026"], ["33025", "33026"]),
        (["768", "785", "1536", "34304", "1541"], ["1536", "1541"]),
        (["800", "900"], ["800", "900"]),
        (["0x0300", "0x0301", "0x0302"], ["left_hand", "right_hand"]),
        (["Start of Trial, Trigger at t=0s", "class2, Right hand - cue onset"], ["right_hand"]),
        (["Running", "TargetCode 1", "Feedback 1", "ResultCode 1", "TargetCode 0"], ["targetcode_1"]),
        (["running", "walking"], ["running", "walking"]),
        (["boundary", "-99", "left", "keypress", "rt"], ["left"]),
        (["769:33282", "768 770", "[781, 771]", "beep;up", "OVTK_GDF_Beep/OVTK_GDF_Down"],
         ["left_hand", "right_hand", "feet", "up", "down"]),
        (["left, slow", "1:2", "hand+foot"], ["left,_slow", "1:2", "hand+foot"]),
    ],
)  # fmt: skip
def test_a_protocols_markers_are_no_classes(markers, expected):
    assert classes(*markers) == expected


def test_events_find_a_marker_by_its_code_its_name_or_its_whole_cell():
    events = {769: "a", "OVTK_GDF_Right": "b", "771:33282": "c"}
    assert classes("OVTK_GDF_Left", "OVTK_GDF_Right", "771:33282", events=events) == ["a", "b", "c"]


def test_a_marker_that_the_user_names_is_a_class_under_that_name(load):
    marks = KNOWN.protocol("fixation", "OVTK_GDF_Left", "OVTK_GDF_Right", "feedback", "end")
    counts = load(marks, classes=["OVTK_GDF_Left", "fixation"], tmax=1).table["label"].value_counts()
    assert counts.to_dict() == {"fixation": 12, "ovtk_gdf_left": 6}


IMPLAUSIBLE = {
    "a second marker": (
        cued(KNOWN) + [(t, "go") for t in KNOWN.onsets[:8]],
        r"16 trials share their onset.* go \(8\)",
    ),
    "one contradiction": (
        [*cued(KNOWN), (KNOWN.onsets[KNOWN.sides == 0][2], "right")],
        "2 trials share their onset",
    ),
    "crowded": (
        [(1 + i / 4, word) for i, word in enumerate(KNOWN.words)],
        "between 1 and 3.75 s.*data.event_unit",
    ),
    "a step in few trials": (
        cued(KNOWN)[:8] + [(t - 1, "w") for t in KNOWN.onsets[:8]],
        "Every trial has one of w",
    ),
    "two places": (
        cued(KNOWN)
        + [(t + 2, ("hit", "miss")[i % 3 % 2]) for i, t in enumerate(KNOWN.onsets)]
        + [(t - 1, "w") for t in KNOWN.onsets],
        r"'data.classes=\[left,right\]' or 'data.classes=\[hit,miss\]'",
    ),
    "a class and its echo": (
        cued(KNOWN) + [(t + 2.5, word) for t, word in cued(KNOWN)],
        "data.occurrence=1 or 2",
    ),
    "steps alone": (KNOWN.protocol(10, 20, 20, 30, "end")[:-1], "always come in one order"),
    "ends": (
        cued(KNOWN) + [(t + 2, f"{word} end") for t, word in cued(KNOWN)],
        r"\w+_end, \w+_end are steps",
    ),
    "a sign": (cued(KNOWN) + [(t + 2, "Get ready") for t in KNOWN.onsets[:4]], "get_ready are steps"),
    "trial numbers": ([(t, f"Trial {i}") for i, t in enumerate(range(1, 46, 3))], "look like trial numbers"),
}


@pytest.mark.parametrize("name", IMPLAUSIBLE)
def test_implausible_cues_stop_with_what_was_found_unless_the_check_is_off(load, name):
    marks, found = IMPLAUSIBLE[name]
    with pytest.raises(InputError, match=rf"rec.edf: .*{found}.*data.check=false") as error:
        load(marks, tmax=2.5)
    assert any(note in str(error.value) for note in load(marks, tmax=2.5, check=False).origin.notes)


@pytest.mark.parametrize("name", ["a second marker", "two places", "ends"])
def test_naming_the_classes_decides(load, name):
    trials = load(IMPLAUSIBLE[name][0], classes=["left", "right"])
    np.testing.assert_allclose(trials.signals, KNOWN.epochs(), atol=0.006)


def test_classes_that_the_user_named_are_not_refused_for_their_names(load):
    assert len(load(IMPLAUSIBLE["ends"][0], classes=["left", "left_end"])) == 12
    assert len(load(IMPLAUSIBLE["trial numbers"][0], events={f"Trial {i}": f"c{i}" for i in range(15)})) == 15


def test_crowded_cues_whose_windows_do_not_overlap_get_a_note(load):
    assert noted(load(IMPLAUSIBLE["crowded"][0], tmax=0.25), "All 12 cues lie between")


@pytest.mark.parametrize(
    "marks",
    [
        cued(KNOWN) + [(t - 2, "rest") for t in KNOWN.onsets],
        cued(KNOWN) + [(t - 2, "T0") for t in KNOWN.onsets],
        [(t, ("left", "right", "stop")[i % 3]) for i, t in enumerate(range(1, 46, 2))],
        [(t, ("cross arms", "open arms")[side]) for t, side in zip(KNOWN.onsets, KNOWN.sides, strict=True)],
        [(t, f"{word} start") for t, word in cued(KNOWN)],
        [(t, f"{word} feedback") for t, word in cued(KNOWN)],
    ],
)
def test_ordinary_designs_raise_no_doubt(load, marks):
    trials = load(marks)
    assert (len(trials), trials.origin.notes) == (len(marks), ())


def test_epochs_with_one_signal_and_two_labels_stop(tmp_path):
    path = npz(
        tmp_path / "rec.npz",
        X=np.tile(KNOWN.epochs(), (2, 1, 1)),
        y=[*KNOWN.words, *["go"] * 12],
        fs=KNOWN.sfreq,
    )
    with pytest.raises(InputError, match="24 trials share their signal"):
        Files(path=path).load()


def test_a_decoder_checks_new_recordings_in_the_same_way(load, tmp_path):
    intake = Intake.of(load(cued(KNOWN)))
    crowded = write_edf(tmp_path / "new.edf", KNOWN, IMPLAUSIBLE["crowded"][0])
    with pytest.raises(InputError, match="All 12 cues lie between"):
        intake.trials(crowded)
    assert len(intake.trials(crowded, check=False)) == 12
