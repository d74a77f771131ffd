"""What users stored with a release opens whole, and what they left unfinished continues."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wavemi import Decoder
from wavemi.evaluation import Result
from wavemi.evaluation.fold_outcomes import FoldOutcome
from wavemi.reports import find_jobs

HERE = Path(__file__).parent


def each(*patterns):
    paths = sorted(path for pattern in patterns for path in HERE.glob(pattern) if path.is_dir())
    assert paths
    return pytest.mark.parametrize("stored", paths, ids=lambda path: path.relative_to(HERE).as_posix())


@pytest.fixture
def commands(stored, tmp_path, monkeypatch):
    """The release's commands, in a folder with a copy of the stored one and of what they read."""
    shutil.copytree(stored, tmp_path / stored.name)
    for path in (*stored.parent.glob("*.npz"), *stored.parent.glob("*.yaml")):
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    return {
        name: text.split() for name, text in json.loads((stored.parent / "runs.json").read_text()).items()
    }


@pytest.fixture
def repeat(stored, commands, wavemi):
    """Give a copy of the stored folder its original command again."""
    return lambda *more: wavemi("train", *commands[stored.name], f"output_dir={stored.name}", *more)


@pytest.fixture
def folds_run(monkeypatch):
    """The file name of each fold that is fitted and tested."""
    saved, save = [], FoldOutcome.save
    monkeypatch.setattr(FoldOutcome, "save", lambda self, path: saved.append(path) or save(self, path))
    return saved


@each("*/decoders/*")
def test_a_decoder_gives_its_old_probabilities(stored):
    probabilities = Decoder.load(stored).predict_proba(stored.parents[1] / "trials.npz")
    np.testing.assert_allclose(probabilities, np.load(f"{stored}.npy"), atol=1e-4)


@each("*/run")
def test_a_run_opens_with_all_that_it_stored(stored):
    result, metrics = Result.load(stored), json.loads((stored / "metrics.json").read_text())
    assert metrics.pop("run").items() <= vars(result.info).items()
    del metrics["format_version"]
    assert metrics.items() <= result.metrics.items()
    assert (len(result.predictions), len(result.curves)) == (48, 8)
    assert set(result.arrays) == set(np.load(stored / "arrays.npz"))
    assert result.config["trainer"]["max_epochs"] == 2
    assert len(Decoder.load(stored).predict(stored.parent / "trials.npz")) == 48


@each("*/sweep")
def test_a_sweep_opens_with_its_finished_and_skipped_jobs(stored):
    expected = [
        "finished" if (job / "metrics.json").exists() else "skipped" for job in sorted(stored.glob("?"))
    ]
    assert [job.status for job in find_jobs([stored])] == expected
    assert len(set(expected)) == 2


@each("*/run", "*/tuned_run", "*/sweep")
@pytest.mark.slow
def test_a_finished_folder_is_reported_again_and_not_trained_again(stored, repeat, wavemi, folds_run):
    before = {path: path.read_bytes() for path in Path(stored.name).rglob("metrics.json")}
    code, output = repeat()
    assert (code, folds_run) == (0, []), output
    assert {path: path.read_bytes() for path in before} == before
    code, output = wavemi("report", stored.name)
    assert code == 0, output
    assert f"{100 * json.loads(next(iter(before.values())))['accuracy']:.1f}" in output


@each("*/unfinished_*")
def test_an_unfinished_folder_continues_where_it_stopped(stored, repeat, folds_run):
    def fold(path):
        return path.parents[2].name, path.name

    done = {fold(path) for path in stored.rglob("progress/*/*.json")}
    code, output = repeat()
    assert code == 0, output
    assert done
    assert folds_run
    assert done.isdisjoint(map(fold, folds_run))
    assert ("Continuing a network after epoch" in output) == any(stored.rglob("*.ckpt"))
    unbroken = stored.parent / "unbroken"
    for path in (unbroken / stored.name).rglob("predictions.csv"):
        expected, found = pd.read_csv(path), pd.read_csv(path.relative_to(unbroken))
        np.testing.assert_allclose(found["p_left_hand"], expected["p_left_hand"], atol=5e-3)


@each("ecf6fda/unfinished_study")
@pytest.mark.slow
def test_a_sweep_keeps_the_defaults_of_its_release_and_says_so(stored, repeat):
    assert "continues with its own settings: features.n_features was 48, not None" in repeat()[1]
    assert [job.config["features"]["n_features"] for job in find_jobs([stored.name])] == [48, 48, 48]
    assert "different configuration" in repeat("features.n_features=null")[1]
    assert "earlier release" not in repeat("output_dir=new")[1]
    assert [job.config["features"]["n_features"] for job in find_jobs(["new"])] == [None, None, None]


@each("ecf6fda/unfinished_run")
def test_figures_that_a_finished_fold_did_not_store_stay_empty(stored, repeat):
    repeat()
    metrics = Result.load(stored.name).metrics
    assert [fold["sample_recall"] is None for fold in metrics["by_fold"]] == [True, False, False, False]
    assert [row["sample_recall"] is None for row in (metrics, *metrics["by_subject"].values())] == [
        True,
        True,
        False,
    ]
    assert metrics["sample_accuracy"] == metrics["accuracy"]


@each("ecf6fda/run", "ecf6fda/sweep")
def test_a_verdict_from_before_the_calibrated_test_is_marked(stored, repeat, wavemi):
    assert "An earlier release judged this score" in wavemi("report", stored.name)[1]


@each("*/search")
def test_a_search_is_reported_again_and_not_tested_again(stored, commands, wavemi, folds_run):
    before = {path: path.read_bytes() for path in Path("search").rglob("*.json")}
    for command in ([*commands["search"], "output_dir=search"], ["report", "search"]):
        code, output = wavemi(*command)
        assert (code, folds_run) == (0, []), output
        assert json.loads((stored / "search.json").read_text())["command"] in output
    assert {path: path.read_bytes() for path in before} == before
    assert Path("search/attempts.csv").read_bytes() == (stored / "attempts.csv").read_bytes()


@each("*/interrupted_search")
@pytest.mark.slow
def test_an_interrupted_search_keeps_its_attempts_and_ends_as_the_whole_one_did(stored, commands, wavemi):
    code, output = wavemi(*commands["search"], f"output_dir={stored.name}")
    assert code == 0, output
    assert [f"Attempt {number}:" in output for number in (1, 2, 3, 4)] == [False, False, True, True]
    found, whole = (
        pd.read_csv(folder / "attempts.csv") for folder in (Path(stored.name), stored.parent / "search")
    )
    pd.testing.assert_frame_equal(found[:3], whole[:3])  # the fourth is up to this version of Optuna


@each("*/pseudo_online")
def test_a_pseudo_online_result_is_given_again(stored, commands, wavemi):
    shutil.copytree(stored.parent / "decoders", "decoders")
    code, output = wavemi(*commands["pseudo_online"], "--out=pseudo_online")
    assert code == 0, output
    found, old = (
        json.loads((path / "pseudo_online.json").read_text()) for path in (Path(stored.name), stored)
    )
    assert found == pytest.approx(old)
    pd.testing.assert_frame_equal(
        pd.read_csv("pseudo_online/accuracy.csv"), pd.read_csv(stored / "accuracy.csv")
    )
