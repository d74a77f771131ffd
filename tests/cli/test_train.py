import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from builders import TRAIN_PY, choices, noise_trials

from wavemi import Decoder
from wavemi.evaluation import Result
from wavemi.jobs.folders import folder_name

CSP = ("experiment=csp_lda", "budget=smoke")


def save_arrays(path, seed=0):
    trials = noise_trials(seed=seed)
    path.parent.mkdir(exist_ok=True)
    np.savez(
        path, X=trials.signals, y=trials.table["label"].to_numpy(str), sfreq=128, ch_names=["C3", "Cz", "C4"]
    )
    return path


def test_a_run_writes_its_folder_and_states_its_circumstances(wavemi, tmp_path):
    code, output = wavemi("train", "budget=smoke", f"output_dir={tmp_path}")
    assert code == 0
    assert all(word in output for word in ("simulated", "within_subject", "smoke", "Accuracy"))
    assert {"config.yaml", "metrics.json", "predictions.csv", "report.html"} <= {
        p.name for p in tmp_path.iterdir()
    }

    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    assert (config["trainer"]["max_epochs"], config["versions"]["numpy"]) == (1, np.__version__)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert list(metrics)[:5] == ["format_version", "accuracy", "sample_accuracy", "n_trials", "leaky"]
    table = pd.read_csv(tmp_path / "predictions.csv")
    assert " ".join(table) == "subject session run trial fold label predicted p_left_hand p_right_hand"
    assert (
        len(table.drop_duplicates(["subject", "session", "run", "trial"]))
        == len(table)
        == metrics["n_trials"]
    )
    assert metrics["accuracy"] == pytest.approx(
        (table["label"] == table["predicted"]).groupby(table["subject"]).mean().mean()
    )


def test_the_default_method_learns_the_planted_effect(train):
    assert Result.load(train("data.subjects=[1]", "protocol=cross_session")).metrics["accuracy"] > 0.68


def test_help_lists_the_choices_without_loading_pytorch():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", TRAIN_PY, "--help"], capture_output=True, text=True
    )
    assert done.returncode == 0
    assert all(name in done.stdout for group in ("experiment", "study", "data") for name in choices(group))
    assert "torch" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("data=physionet data.root=absent data.download=false", "absent"),
        ("data=files data.path=absent.npz", "absent.npz"),
        ("data.subjects=[99]", "Unknown subject 99"),
        ("data.classes=[left_hand,elbow]", "Unknown class 'elbow'"),
        ("data.channels=[C3,C99]", "Missing channel C99"),
        ("trainer.max_epoch=3", "Did you mean 'trainer.max_epochs'"),
        ("+model.kernels=3", "Unknown setting of ShallowCNN 'kernels'"),
        ("experiment=csp", "Unknown experiment 'csp'"),
        ("transform.fmax=90", "Nyquist"),
        ("data.n_sessions=1 protocol=cross_session", "one session"),
        ("experiment=csp_lda protocol=published", "no published protocol"),
        ("experiment=csp_lda model=resnet18", "A ResNet takes grey or colour images"),
        ("trainer.lr=fast", "lr must be a number"),
        ("preprocess.causal=no", "true or false"),
        ("experiment=csp_lda features.n_filters=2.5", "n_filters must be a whole number"),
        ("refit=no", "true or false"),
        ("model.n_kernels=-1", "make no network"),
        ("trainer.accelerator=tpu", "trainer.accelerator"),
        ("seed=null", "seed"),
        ("data.channels=4", "Missing channel 4"),
        ("data.sfreq=96 preprocess.ica=0.05", "ICLabel needs 100 Hz"),
        ("experiment=eegnet ~model.seconds +model.seconds=4", "seconds must be a mapping"),
        ("experiment=eegnet features.n_bins=0", "features.n_bins must be a whole number of at least 1"),
        ("experiment=csp_lda features.shrinkage=4", "a share from 0 to 1"),
        ("model=resnet18 model.weights=[a]", "weights must be a name"),
        ("features.colormap=0", "Unknown features.colormap"),
        ("control=eyes_only control.band=4", "control.band is a low and a high edge"),
        ("experiment=superlet_resnet18 trainer.batch_size=1", "trainer.batch_size=2 or more"),
        ("control=pre_cue segments.length=9", "Segments of 9 s do not fit"),
        ("cache_limit_gb=1e-6 data.seed=7", "raise transform.stride"),
        ("search.grid={model:{pool:[2,4]}}", "search.n_folds"),
    ],
)
def test_a_mistake_ends_in_a_short_message_that_names_it(wavemi, tmp_path, arguments, cause):
    code, output = wavemi("train", "budget=smoke", *arguments.split(), f"output_dir={tmp_path}")
    assert code == 1
    assert cause in output
    assert len(output.split("Error: ")[1]) < 500
    assert not any(tmp_path.iterdir()), "the corrected command must be free to use the folder"


def test_paths_may_hold_spaces_accents_and_brackets(wavemi, tmp_path):
    path, folder = save_arrays(tmp_path / "Zoë's data (1)" / "a, b.npz"), tmp_path / "résultats 2"
    code, output = wavemi(
        "train", *CSP, "data=files", f"data.path={path}", f"output_dir={folder}", "report=false"
    )
    assert code == 0, output
    assert Result.load(folder).metrics["n_trials"] == 24


@pytest.mark.slow
def test_a_second_run_computes_no_transform_unless_a_setting_or_the_file_changed(wavemi, tmp_path):
    path = save_arrays(tmp_path / "data.npz")

    def computes(name, *more):
        arguments = (
            "budget=smoke",
            "report=false",
            "data=files",
            f"data.path={path}",
            f"cache_dir={tmp_path}",
        )
        code, output = wavemi("train", *arguments, *more, f"output_dir={tmp_path / name}")
        assert code == 0
        return "Computing the Superlet" in output

    assert [computes("a"), computes("b", "seed=1"), computes("c", "transform.base_cycles=2")] == [
        True,
        False,
        True,
    ]
    save_arrays(path, seed=1)
    assert computes("d")
    assert "There are 3 entries" in wavemi("cache", "--dir", tmp_path)[1]
    assert "Deleted 3 entries" in wavemi("cache", "--dir", tmp_path, "--clear")[1]
    assert computes("e")


def test_a_folder_is_continued_for_the_same_run_and_refused_for_another(wavemi, train, tmp_path):
    arguments = (*CSP, "data=files", f"data.path={save_arrays(tmp_path / 'data.npz')}")
    folder = train(*arguments)
    before = {path: path.read_bytes() for path in folder.iterdir()}

    def again(*more):
        return wavemi("train", *arguments, "report=false", f"output_dir={folder}", *more)

    assert again()[0] == 0
    assert "seed was 0, not 1" in again("seed=1")[1]
    assert "holds other results" in again("-m")[1]
    save_arrays(tmp_path / "data.npz", seed=1)
    assert "holds a run on other data" in again()[1]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_folder_with_files_that_a_run_would_replace_is_refused(wavemi, tmp_path):
    (tmp_path / "progress").mkdir()
    assert "holds other results (progress)" in wavemi("train", *CSP, f"output_dir={tmp_path}")[1]
    assert (tmp_path / "progress").exists()


def test_a_search_grid_is_chosen_from_in_every_fold(train):
    folder = train(*CSP, "search.n_folds=2", "search.grid={features:{n_filters:[2,4]}}")
    metrics = Result.load(folder).metrics
    assert {fold["chosen"] for fold in metrics["by_fold"]} <= {"features.n_filters=2", "features.n_filters=4"}
    assert metrics["validation_accuracy"] is not None


def test_the_published_split_of_segments_is_marked_as_leaky(wavemi, tmp_path):
    arguments = (
        "experiment=wpd_wnn",
        "model=lda",
        "budget=smoke",
        "protocol=published",
        "data.channels=central",
    )
    code, output = wavemi("train", *arguments, f"output_dir={tmp_path}")
    assert (code, Result.load(tmp_path).metrics["leaky"]) == (0, True)
    assert "leaky" in output.lower()
    assert "leaky" in (tmp_path / "report.html").read_text().lower()


def test_an_experiment_of_ones_own_loads_from_a_config_dir(train, tmp_path):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    text = "# @package _global_\ndefaults:\n  - csp_lda\n  - override /model: svm\n"
    (tmp_path / "conf/experiment/mine.yaml").write_text(text)
    result = Result.load(train("--config-dir", tmp_path / "conf", "experiment=mine", "budget=smoke"))
    assert (result.info.experiment, result.config["model"]["name"]) == ("mine", "svm")


@pytest.mark.parametrize(
    "method",
    [
        "experiment=csp_lda segments.length=2",
        "model.pool=40",
    ],
)
def test_a_probe_stands_in_for_a_method_that_does_not_fit_the_window_before_the_cue(train, method):
    info = Result.load(train("budget=smoke", "control=pre_cue", *method.split())).info
    assert info.probe
    assert "does not fit the window before the cue" in info.notes[-1]


def test_a_method_that_fits_the_window_before_the_cue_runs_itself(train):
    assert not Result.load(train("budget=smoke", "control=pre_cue")).info.probe


@pytest.mark.slow
def test_refit_saves_the_decoders_that_were_scored_and_marks_the_pooled_one(wavemi, train, tmp_path):
    trials, names = noise_trials(72), np.repeat(["../x", "Ann", "7"], 24)
    path, labels = tmp_path / "data.npz", trials.table["label"].to_numpy(str)
    np.savez(path, X=trials.signals, y=labels, subject=names, sfreq=128, ch_names=["C3", "Cz", "C4"])
    arguments = (*CSP, "data=files", f"data.path={path}", "refit=true")
    folder = train(*arguments)
    own = {path.name: Decoder.load(path) for path in (folder / "decoders").iterdir()}
    assert {name: d.about["subject"] for name, d in own.items()} == {
        "%2E.%2Fx": "../x",
        "Ann": "Ann",
        "7": "7",
    }

    alone = train(*arguments, "data.subjects=[../x]")
    for same in (alone / "decoder", *(alone / "decoders").iterdir()):
        np.testing.assert_allclose(
            Decoder.load(same).predict_proba(path), own["%2E.%2Fx"].predict_proba(path)
        )
    pooled = train(*arguments, "protocol=pooled")
    assert not (pooled / "decoders").exists()
    warned = [
        "never tested" in wavemi("predict", run, path, "--out", tmp_path / "out.csv")[1]
        for run in (folder, alone, pooled)
    ]
    assert warned == [True, False, False]


@pytest.mark.parametrize(
    ("name", "expected"),
    [("S 01.b", "S 01.b"), ("Zoë", "Zoë"), ("nul", "%6Eul"), ("a:b.", "a%3Ab%2E"), ("5%", "5%25")],
)
def test_a_subjects_folder_has_a_name_that_windows_takes(name, expected):
    assert folder_name(name, [name, "other"]) == expected


def test_subjects_that_differ_only_in_letter_case_get_different_folders():
    assert [folder_name(name, ["Ann", "ann"]) for name in ("Ann", "ann")] == ["%41nn", "ann"]


@pytest.mark.slow
@pytest.mark.parametrize("experiment", ["eegnet", "raw_multiscale_cnn"])
def test_the_quick_recipes_on_the_raw_signal_learn_the_planted_effect(train, experiment):
    metrics = Result.load(train(f"experiment={experiment}", "protocol=pooled")).metrics
    assert (metrics["accuracy"] > 0.7, metrics["chance"]) == (True, 0.5)


def test_a_report_does_not_replace_that_of_another_run(train, wavemi):
    first, second = (train("experiment=csp_lda", "budget=smoke", f"seed={seed}") for seed in (0, 1))
    assert "whose report this would replace" in wavemi("report", first, "--out", second)[1]
    assert not (second / "report.html").exists()
