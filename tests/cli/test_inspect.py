import io
import shlex

import mne
import numpy as np
import pytest
from data.files.known_trials import truth, write_edf
from data.files.layouts import LAYOUTS, cued
from data.files.own_files import LABELS, TRIALS, assert_clean, raw, save_npz, table
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf
from rich.console import Console

from wavemi.cli.inspect import inspect
from wavemi.data.files import Files
from wavemi.errors import InputError

KNOWN = truth()


def shown(path, width=200):
    console = Console(file=io.StringIO(), width=width)
    inspect(path, console)
    return console.file.getvalue()


def overrides(output):
    """The printed command as a shell, then Hydra, then OmegaConf would read it."""
    (command,) = [line for line in output.splitlines() if line.startswith("wavemi train ")]
    parsed = OverridesParser.create().parse_overrides(shlex.split(command)[2:])
    return OmegaConf.to_container(OmegaConf.create({o.key_or_group: o.value() for o in parsed}), resolve=True)


def words(output):
    return [line.split() for line in output.splitlines()]


def test_rate_channels_events_and_problems_are_shown(tmp_path):
    table().assign(Cz=0.0, EOG=1.0).to_csv(tmp_path / "rec.csv", index=False)
    output = shown(tmp_path / "rec.csv")
    assert ["Rate", "100", "Hz"] in words(output)
    assert ["left_hand", "3", "left_hand"] in words(output)
    for text in ("3 EEG: C3, Cz, C4", "microvolts", "Flat channels: Cz", "not EEG: EOG"):
        assert text in output


@pytest.mark.parametrize("name", ["rec.csv", "séance [b]1, l'été.csv", 'a="${x}".csv', "back\\slash.csv"])
def test_the_command_survives_the_shell_and_hydra_and_fits_the_file(tmp_path, name):
    table().to_csv(tmp_path / name, index=False)
    output = shown(tmp_path / name, width=40)
    settings = overrides(output)
    assert settings == {
        "experiment": "csp_lda",
        "data": "files",
        "data.path": str(tmp_path / name),
        "data.tmax": 2,
        "protocol.n_folds": 3,
    }
    assert_clean(Files(path=settings["data.path"], tmax=settings["data.tmax"]).load())


def test_a_rare_event_is_shown_as_text_and_left_out_of_the_command(tmp_path):
    recording = raw()
    recording.annotations.append(0.2, 0, "[red]door[/] :smile:")
    recording.save(tmp_path / "rec_raw.fif", verbose="error")
    output = shown(tmp_path / "rec_raw.fif")
    assert "[red]door[/] :smile:" in output
    assert overrides(output)["data.classes"] == ["left_hand", "right_hand"]


@pytest.mark.parametrize(
    ("arrays", "expected"),
    [
        ({}, {"protocol.n_folds": 3}),
        ({"run": [1, 1, 1, 2, 2, 2]}, {}),
        ({"session": [1, 1, 1, 2, 2, 2]}, {"protocol": "cross_session"}),
        ({"tmin": 1.0}, {"data.tmin": 1, "protocol.n_folds": 3}),
        ({"tmin": -1.25}, {"data.tmin": 0, "protocol.n_folds": 3}),
    ],
)
def test_the_command_fits_the_epochs(tmp_path, arrays, expected):
    settings = overrides(shown(save_npz(tmp_path / "rec.npz", **arrays)))
    assert dict(list(settings.items())[3:]) == expected


def test_a_folder_of_mixed_rates_is_resampled(tmp_path):
    save_npz(tmp_path / "a.npz")
    save_npz(tmp_path / "b.npz", X=np.repeat(TRIALS, 2, axis=-1), sfreq=200)
    assert overrides(shown(tmp_path))["preprocess.resample"] == 100


@pytest.mark.parametrize(
    ("labels", "problem"), [(None, "nothing to train on"), (LABELS[:1] * 6, "one class")]
)
def test_a_file_that_cannot_train_gets_the_reason_and_no_command(tmp_path, labels, problem):
    output = shown(save_npz(tmp_path / "rec.npz", y=labels))
    assert problem in output
    assert "wavemi train" not in output


def test_a_recording_without_events_is_described(tmp_path):
    raw(None).save(tmp_path / "rec_raw.fif", verbose="error")
    assert "20.0 s, continuous" in shown(tmp_path / "rec_raw.fif")


def test_a_missing_file_is_a_users_error(tmp_path):
    with pytest.raises(InputError, match="No file matches"):
        shown(tmp_path / "S001R04.edf")


@pytest.mark.parametrize(("run", "classes"), [(4, {}), (6, {"data.classes": ["hands", "feet"]})])
def test_a_public_datasets_file_gets_that_datasets_command(tmp_path, run, classes):
    path = tmp_path / f"S007R{run:02}.edf"
    raw(["T0", "T1", "T0", "T2", "T0", "T1"]).export(path, verbose="error")
    expected = {
        "experiment": "csp_lda",
        "data": "physionet",
        "data.root": str(tmp_path),
        "data.subjects": [7],
    }
    assert overrides(shown(path)) == expected | classes


def command(output):
    return shlex.split(output.partition("To train the baseline: ")[2])[1:]


@pytest.mark.parametrize(
    "words",
    [
        ["data.sfreq=100", "data.events={0:rest,1:Left Hand}"],
        ["--set", "sfreq=100", "data.events={0: rest, 1: 'Left Hand'}"],
        ["data=files", "--set", "data.events={0:rest,1:Left Hand}", "--set", "sfreq=100"],
    ],
)
def test_settings_are_tried_and_passed_on_to_the_command(wavemi, tmp_path, words):
    code, output = wavemi("inspect", save_npz(tmp_path / "rec.npz", sfreq=None, y=[0, 1] * 3), *words)
    settings = overrides(f"wavemi {shlex.join(command(output))}")
    assert (code, settings["data.sfreq"], settings["data.events"]) == (0, 100, {0: "rest", 1: "Left Hand"})
    assert "1 3 left_hand" in output


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("data.sfrq=100", "Did you mean 'sfreq'"),
        ("sfreq", "joined by '='"),
        ("variables=X", "maps roles to names"),
    ],
)
def test_a_wrong_setting_is_named(wavemi, tmp_path, word, cause):
    code, output = wavemi("inspect", save_npz(tmp_path / "rec.npz"), word)
    assert (code, cause in output) == (1, True)


def test_all_that_arrays_lack_is_listed_at_once_below_their_shapes(wavemi, tmp_path):
    cube = np.random.default_rng(0).normal(0, 30_000, (70, 80, 90))
    path = save_npz(
        tmp_path / "rec.npz", X=None, y=None, sfreq=None, ch_names=None, raw=cube, clean=cube[:60]
    )
    code, output = wavemi("inspect", path)
    assert code == 1
    for text in (
        "raw (70, 80, 90), clean (60, 80, 90)",
        "{signals:NAME}",
        "data.sfreq",
        "data.axes",
        "data.unit",
        "No event has",
    ):
        assert text in output


def test_all_that_a_table_lacks_is_listed_at_once_below_its_columns(wavemi, tmp_path):
    table().drop(columns="time").assign(marker=lambda t: t["label"]).to_csv(tmp_path / "rec.csv", index=False)
    _, output = wavemi("inspect", tmp_path / "rec.csv")
    for text in (
        "Rows 2000",
        "C3, Cz, C4, label (2 values)",
        "2 things are missing",
        "data.label_column",
        "data.sfreq",
    ):
        assert text in output


def test_a_folder_of_trials_is_told_about_the_pattern(wavemi, tmp_path):
    _, output = wavemi("inspect", LAYOUTS["npy_a_trial"].write(tmp_path, KNOWN))
    assert "data.sfreq" in output
    assert """'data.pattern="{label}/*"'""" in output


def test_no_problem_is_found_only_where_the_check_passes(tmp_path):
    known = truth(n_trials=20)
    marks = cued(known)
    assert "No problem was found" in shown(write_edf(tmp_path / "rec.edf", known, marks))
    output = shown(write_edf(tmp_path / "rec.edf", known, marks + [(t, "go") for t, _ in marks[:8]]))
    assert "No problem was found" not in output
    assert "16 trials share their onset" in output
    assert overrides(output)["data.classes"] == ["left", "right"]


@pytest.mark.parametrize(
    ("marks", "problem"),
    [
        ([(1 + i / 50, "ab"[i % 2]) for i in range(40)], "All 40 cues lie between"),
        ([(i / 4, "ab"[i * i % 7 % 2]) for i in range(200)], "too little for a trial"),
        ([(1, "a"), (9, "b"), (20, "a"), (30, "b")], "2 of a, 2 of b"),
    ],
)
def test_cues_that_cannot_give_a_score_get_no_command(tmp_path, marks, problem):
    recording = mne.io.RawArray(
        KNOWN.signal * 1e-6, mne.create_info(KNOWN.names, KNOWN.sfreq, "eeg"), verbose="error"
    )
    onsets, markers = zip(*marks, strict=True)
    recording.set_annotations(mne.Annotations(onsets, 0, markers)).save(
        tmp_path / "rec_raw.fif", verbose="error"
    )
    output = shown(tmp_path / "rec_raw.fif", width=999)
    assert problem in output
    assert "wavemi train" not in output
    assert "tmax=" not in output


def test_a_subject_with_one_class_is_left_out_of_the_command(tmp_path):
    save_npz(tmp_path / "sub-1.npz")
    save_npz(tmp_path / "sub-2.npz", y=LABELS[:1] * 6)
    assert overrides(shown(tmp_path))["data.subjects"] == [1]


def one_class_a_file(out, known):
    for side, word in enumerate(("left", "right")):
        save_npz(
            out / f"{word}.npz",
            X=known.epochs()[known.sides == side],
            y=[word] * 6,
            sfreq=known.sfreq,
            ch_names=None,
        )
    return out


def a_small_class(out, known):
    return write_edf(out / "rec.edf", known, list(zip(known.onsets, "aabaabaabaab", strict=True)))


def unknown_steps(out, known):
    return write_edf(out / "rec.edf", known, known.protocol(10, 1, 2, 20, 30))


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (one_class_a_file, []),
        (a_small_class, []),
        (unknown_steps, []),
        (LAYOUTS["row_a_trial"].write, []),
        (LAYOUTS["npy_a_trial"].write, ["data.pattern={label}/*", f"data.sfreq={KNOWN.sfreq}"]),
    ],
)
def test_the_printed_command_trains_on_all_trials(wavemi, train, tmp_path, write, words):
    (tmp_path / "data").mkdir()
    _, output = wavemi("inspect", write(tmp_path / "data", KNOWN), *words)
    folder = train(*command(output)[1:])
    assert len((folder / "predictions.csv").read_text().splitlines()) == 1 + 12
