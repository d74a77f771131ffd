import io
import shlex

import numpy as np
import pytest
from data.files.own_files import LABELS, TRIALS, assert_clean, raw, save_npz, table
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf
from rich.console import Console

from wavemi.cli.inspect import inspect
from wavemi.data.files import Files
from wavemi.errors import InputError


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
