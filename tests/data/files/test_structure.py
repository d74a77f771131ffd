"""Each habit of a lab gives its known trials, at once or after a question."""

import io
import re
import shlex
import sys
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from builders import csp_decoder
from data.files.habits import HABITS, KNOWN, N_TIMES, NUMBERS, noise, rows_of
from data.files.known_trials import write_ant, write_edf, write_nedf
from data.files.layouts import LAYOUTS, UNIX, counter, cued, npz, text
from data.files.own_files import noted
from rich.console import Console

from wavemi import Decoder
from wavemi.cli.inspect import inspect
from wavemi.data.files import Files
from wavemi.errors import InputError
from wavemi.jobs.grammar import literal


def load(path, **settings):
    return Files(**{"path": path, "tmin": 0, "tmax": 2} | settings).load()


def assert_known(trials, atol=0.006):
    assert trials.sfreq == KNOWN.sfreq
    n = min(len(trials.ch_names), len(KNOWN.names))
    np.testing.assert_allclose(trials.signals[:, :n], KNOWN.epochs()[:, :n], atol=atol)


@pytest.mark.parametrize("name", HABITS)
def test_a_habit_gives_its_trials(tmp_path, name):
    habit = HABITS[name]
    path, settings = habit.write(tmp_path), habit.needs
    if habit.asks:
        with pytest.raises(InputError, match=habit.asks):
            load(path, **settings)
        settings = settings | habit.answer(path)
    trials = load(**{"path": path} | settings)
    assert list(trials.table["label"]) == [habit.classes[side] for side in KNOWN.sides]
    assert len(trials.ch_names) == habit.n_channels
    assert_known(trials)


def printed(path, **settings):
    """The arguments of the command that inspect prints, and all its words."""
    console = Console(file=io.StringIO(), width=999)
    try:
        inspect(Path(path), console, [f"{key}={literal(value)}" for key, value in settings.items()])
    except InputError as error:
        return [], str(error)
    output = console.file.getvalue()
    return shlex.split(output.partition("wavemi train ")[2]), output


@pytest.mark.slow
@pytest.mark.parametrize("name", [*HABITS, *(name for name in LAYOUTS if "of_runs" not in name)])
def test_the_printed_command_is_right_or_a_question(train, tmp_path, name):
    (folder := tmp_path / "data").mkdir()
    if case := HABITS.get(name):
        path, settings, copies = case.write(folder), case.needs, 1
        if case.asks:
            command, output = printed(path, **settings)
            assert (command, bool(re.search(case.asks, output))) == ([], True)
            settings = settings | case.answer(path)
    else:
        case = LAYOUTS[name]
        path, settings, copies = case.write(folder, KNOWN), case.settings(KNOWN), case.copies
    command, _ = printed(**{"path": path} | settings)
    assert not [word for word in command if word.startswith(("data.classes", "data.check"))]
    labels = pd.read_csv(train(*command, "report=false") / "predictions.csv", dtype=str)["label"]
    assert labels.value_counts().to_dict() == dict.fromkeys(case.classes, 8 * copies)


def test_inspect_lists_no_step_as_a_class_to_get_past_a_doubt(tmp_path):
    marks = [(t, "get ready") for t in KNOWN.onsets - 1] + cued(KNOWN)
    marks += [(t + 2, ("hit", "miss")[i % 3 % 2]) for i, t in enumerate(KNOWN.onsets)]
    command, output = printed(write_edf(tmp_path / "rec.edf", KNOWN, marks))
    assert command == []
    assert "data.classes=[left,right]" in output


def test_a_label_that_is_sent_for_as_long_as_it_holds_is_a_question(tmp_path):
    marks = [(t + at, word) for t, word in cued(KNOWN) for at in (0, 0.5, 1, 1.5, 2)]
    command, output = printed(path := write_edf(tmp_path / "rec.edf", KNOWN, marks))
    assert (command, "data.occurrence=1" in output) == ([], True)
    assert_known(load(path, occurrence=1))
    assert "data.tmax=0.5" in printed(path, tmax=0.5)[0]


def test_a_step_is_a_class_once_it_is_named_or_the_check_is_off(tmp_path):
    path = HABITS["numbered_steps"].write(tmp_path)
    assert load(path, classes=[1, 9], tmax=0.4).class_names == ("1", "9")
    assert set(load(path, check=False, tmax=0.4).class_names) >= {"1", "2", "9", "1001", "1111"}


def test_a_class_that_is_sent_twice_is_one_trial_also_under_events(tmp_path):
    assert_known(load(HABITS["a_preview"].write(tmp_path), events={1: "a", 2: "b"}))


def test_a_decoder_remembers_which_marker_is_the_cue(tmp_path):
    path = HABITS["one_code_for_start_and_end"].write(tmp_path)
    csp_decoder().fit(load(path, occurrence=1)).save(tmp_path / "decoder")
    assert_known(Decoder.load(tmp_path / "decoder").intake.trials(path))


@pytest.mark.parametrize(("classes", "outcomes"), [((1, 2), (50, 51)), (("left", "right"), ("hit", "miss"))])
def test_the_feedback_in_files_of_one_class_is_not_taken_for_the_classes(tmp_path, classes, outcomes):
    for name, signal in zip(classes, (KNOWN.signal, KNOWN.signal[:, ::-1]), strict=True):
        marks = [(t + at, marker) for t, y in zip(KNOWN.onsets, KNOWN.sides, strict=True)
                 for at, marker in ((-1, 10), (0, name), (2.5, outcomes[y]))]  # fmt: skip
        write_edf(tmp_path / f"{name}.edf", replace(KNOWN, signal=signal), marks)
    assert printed(tmp_path)[0] == []
    with pytest.raises(InputError, match=r"data\.classes"):
        load(tmp_path)
    assert len(load(tmp_path, classes=classes)) == 32


def test_a_count_is_dropped_in_a_short_file_if_the_rest_is_asked_for(tmp_path):
    marks = [(t, f"{word}_{i}") for i, (t, word) in enumerate(cued(KNOWN)[:6])]
    trials = load(write_edf(tmp_path / "rec.edf", KNOWN, marks), classes=["left", "right"])
    assert list(trials.table["label"]) == list(KNOWN.words[:6])


def test_predict_takes_markers_with_commas(wavemi, tmp_path):
    csp_decoder().fit(load(write_edf(tmp_path / "a.edf", KNOWN, cued(KNOWN)))).save(tmp_path / "decoder")
    path, events = HABITS["commas_in_markers"].write(tmp_path), "mi,2,1,4=left,mi,2,2,4=right"
    assert (
        wavemi("predict", tmp_path / "decoder", path, "--events", events, "--out", tmp_path / "p.csv")[0] == 0
    )
    assert list(pd.read_csv(tmp_path / "p.csv")["label"]) == list(KNOWN.words)


def test_channels_that_a_user_or_a_decoder_needs_are_kept(tmp_path):
    path = HABITS["hand_movements"].write(tmp_path)
    trials = load(path, channels=["C3", "vx", "vy"])
    assert trials.ch_names == ("C3", "vx", "vy")
    assert len(csp_decoder().fit(trials).predict(path)) == len(trials)


def test_names_are_for_the_eeg_alone_or_for_all_channels(tmp_path):
    path = HABITS["sensors_without_names"].write(tmp_path)
    assert list(load(path, ch_names=KNOWN.names).ch_names) == KNOWN.names
    assert (
        len(load(path, ch_names=[f"E{i}" for i in range(len(KNOWN.names) + 8)]).ch_names)
        == len(KNOWN.names) + 8
    )


def test_bad_electrodes_are_not_taken_for_sensors(tmp_path):
    x = noise(12, N_TIMES) * 10
    x[1], x[2], x[3], x[4] = 187500.02, np.where(KNOWN.times > 9, -187500.02, 187500.02), 0, x[4] / 1e4
    x[6:8] *= 80
    x[9:11] /= 1e4
    x[8, N_TIMES // 3 :] = 0
    path = npz(tmp_path / "rec.npz", X=x, fs=KNOWN.sfreq, events=np.c_[KNOWN.cues, NUMBERS])
    assert len(load(path).ch_names) == 12


def test_a_flat_channel_does_not_end_a_boards_eeg(tmp_path):
    eeg = np.insert(KNOWN.signal, 2, 0, axis=0)
    columns = [counter(KNOWN), *eeg, 0.0, UNIX + KNOWN.times, KNOWN.line(NUMBERS)]
    np.testing.assert_allclose(
        load(text(tmp_path / "rec.csv", [], columns, "\t")).signals[:, 3:], KNOWN.epochs()[:, 2:], atol=0.006
    )


@pytest.mark.parametrize("jitter", [0, 0.003])
def test_copies_that_fill_in_for_lost_samples_stay(tmp_path, jitter):
    rows = np.arange(N_TIMES) - (noise(N_TIMES) > 1.5) * (KNOWN.line(NUMBERS) == 0) * (
        np.roll(KNOWN.line(NUMBERS), 1) == 0
    )
    trials = load(rows_of(tmp_path, rows.clip(min=0), np.sort(KNOWN.times + jitter * noise(N_TIMES))))
    assert (trials.sfreq, noted(trials, "twice")) == (KNOWN.sfreq, False)


def with_pins(tmp_path, names):
    x = noise(16, len(names), 2 * KNOWN.sfreq) * 10
    return npz(tmp_path / "rec.npz", X=x, y=KNOWN.words, fs=KNOWN.sfreq, ch_names=names), x


@pytest.mark.parametrize(("letters", "pins"), [("AB", ("A13", "B16", "B18")), ("ABCD", ("D19", "A1", "B22"))])
def test_biosemis_pins_are_placed_by_its_cap(tmp_path, letters, pins):
    names = [f"{letter}{n}" for letter in letters for n in range(1, 33)]
    path, x = with_pins(tmp_path, names)
    rows = [names.index(pin) for pin in pins]
    np.testing.assert_allclose(load(path, channels="central").signals, x[:, rows], atol=1e-4)
    np.testing.assert_allclose(load(path, channels=list(pins)).signals, x[:, rows], atol=1e-4)


def test_other_pins_have_no_site_and_a_full_cap_has_no_pins(tmp_path):
    with pytest.raises(InputError, match=r"Missing channel C3.*Pin C3"):
        load(with_pins(tmp_path, [f"C{n}" for n in range(1, 13)])[0], channels=["C3"])
    sites = [*mne.channels.make_standard_montage("biosemi64").ch_names, "F11", "F12"]
    assert list(load(with_pins(tmp_path, sites)[0]).ch_names) == sites


@pytest.mark.parametrize(
    ("second", "stops"), [("ME_1", True), ("real movement", True), ("imagery 2", False), ("realtime", False)]
)
def test_imagined_and_real_movements_are_not_pooled(tmp_path, second, stops):
    write_edf(tmp_path / "MI_1.edf", KNOWN, cued(KNOWN))
    write_edf(tmp_path / f"{second}.edf", replace(KNOWN, signal=KNOWN.signal[:, ::-1]), cued(KNOWN))
    assert ("different tasks" in printed(tmp_path)[1]) == stops
    assert len(load(tmp_path, check=False if stops else None)) == 32


def test_neuroelectrics_binary_file_opens(tmp_path):
    assert_known(load(write_nedf(tmp_path / "rec.nedf", KNOWN)), atol=0.03)


@pytest.mark.slow
def test_ants_file_opens_and_a_damaged_one_ends_no_process(tmp_path):
    path = write_ant(tmp_path / "rec.cnt", KNOWN)
    text(tmp_path / "rec_events.csv", ["onset,label"], [KNOWN.onsets, KNOWN.words])
    assert_known(load(path), atol=0.02)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged or cut short"):
        load(path)


@pytest.mark.parametrize(
    ("name", "content", "absent", "advice"),
    [
        ("rec.cnt", b"RIFF....CNT ", "antio", r"antio.*\[formats\]"),
        ("rec.nedf", b"<nedf/>", "defusedxml", r"defusedxml.*\[formats\]"),
        ("rec.ov", b"", "", "openvibe-convert"),
        ("rec.xyz", b"", "", "Export it as EDF"),
    ],
)
def test_a_file_that_cannot_be_read_here_gets_a_way_forward(
    tmp_path, monkeypatch, name, content, absent, advice
):
    monkeypatch.setitem(sys.modules, absent, None)
    (tmp_path / name).write_bytes(content.ljust(2000, b"\0"))
    with pytest.raises(InputError, match=advice):
        load(tmp_path / name)


DAMAGE = {
    "is not a number": lambda line: line.replace(",", ",oops", 1),
    "more cells than the header": lambda line: f"{line},5",
    "never closed": lambda line: f'{line}"',
    "far more than the other lines": lambda line: line + ",1" * 3000,
}


@pytest.mark.parametrize("fault", DAMAGE)
def test_a_damaged_line_stops_until_the_check_is_off(tmp_path, fault):
    lines = (path := rows_of(tmp_path, np.arange(N_TIMES), KNOWN.times)).read_text().splitlines()
    path.write_text("\n".join([*lines[:20], DAMAGE[fault](lines[20]), *lines[21:]]))
    with pytest.raises(InputError, match=f"Line 21 .*{fault}.*data.check=false"):
        load(path)
    assert_known(trials := load(path, check=False))
    assert noted(trials, fault)


def test_two_stray_quotation_marks_swallow_no_rows(tmp_path):
    lines = (path := rows_of(tmp_path, np.arange(N_TIMES), KNOWN.times)).read_text().splitlines()
    path.write_text("\n".join(f'{line}"' if i in (20, 23) else line for i, line in enumerate(lines)))
    with pytest.raises(InputError, match="never closed"):
        load(path)


def test_a_truncated_edf_gives_its_whole_trials_once_the_check_is_off(tmp_path):
    path = write_edf(tmp_path / "rec.edf", KNOWN, cued(KNOWN))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match=r"truncated.*data.check=false"):
        load(path)
    trials = load(path, check=False)
    np.testing.assert_allclose(trials.signals, KNOWN.epochs()[: max(len(trials), 9)], atol=0.006)
