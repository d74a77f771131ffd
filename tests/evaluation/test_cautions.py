"""A model that diverged, or gives one answer to every trial, is not merely "not above chance"."""

from functools import partial

import made_up
import pandas as pd
import pytest
from builders import noise_trials
from sklearn.dummy import DummyClassifier

from wavemi import Decoder
from wavemi.evaluation import Protocol
from wavemi.evaluation.cautions import failure_sentences, main_failure
from wavemi.experiment import Experiment
from wavemi.models import EstimatorClassifier, NetworkClassifier, ShallowCNN, Training
from wavemi.reports import run_summary


def with_losses(*losses, accuracy=0.5, **info):
    result = made_up.result(accuracy, **info)
    result.curves = pd.DataFrame({"fold": 0, "lr": 0.25, "train_loss": losses})
    return result


def constant(n_folds, of, n_trials=20, **info):
    result = made_up.result(*[0.5] * of, n_trials=n_trials, **info)
    result.predictions.loc[result.predictions["fold"] < n_folds, "predicted"] = "left_hand"
    return result


@pytest.mark.parametrize(
    ("losses", "failure"),
    [
        ((0.7, 5e6, 300), "diverged"),
        ((0.7, 5e6, 0.69), "diverged"),
        ((0.7, float("nan")), "diverged"),
        ((5e6, 0.1), None),
        ((0.9, 0.8, 0.75), None),
    ],
)
def test_a_loss_that_exploded_and_did_not_recover(losses, failure):
    assert main_failure(with_losses(*losses)) == failure


def test_a_last_step_that_exploded_shows_in_the_test_trials():
    result = with_losses(0.7)
    result.predictions[["p_left_hand", "p_right_hand"]] = result.predictions.filter(like="p_").round()
    assert main_failure(result) == "diverged"


@pytest.mark.parametrize(
    ("result", "failure", "where"),
    [
        (constant(2, of=4), "one answer", "in 2 of 4 folds"),
        (constant(1, of=4), None, "in 1 of 4 folds"),
        (constant(3, of=3, n_trials=4), "one answer", "in 3 of 3 folds"),
        (constant(2, of=3, n_trials=8), None, None),
        (constant(1, of=1, n_trials=8), None, None),
        (constant(4, of=4, control="shuffled_labels"), None, None),
        (constant(1, of=1, protocol="cross_session"), "one answer", "alignment=online"),
    ],
)
def test_one_answer_counts_where_it_is_beyond_luck(result, failure, where):
    assert main_failure(result) == failure
    assert [where in sentence for sentence in failure_sentences(result)] == ([True] if where else [])


def test_the_headline_says_what_happened():
    assert run_summary.headline(with_losses(1e6)) == "Accuracy 50.0%: the training diverged"
    assert (
        run_summary.headline(constant(1, of=1)) == "Accuracy 50.0%: the model gives one answer to every trial"
    )
    assert "above chance, although the training diverged" in run_summary.headline(
        with_losses(1e6, accuracy=0.9)
    )


def test_a_sweep_marks_the_row_and_names_the_setting(tmp_path):
    rows = [with_losses(loss, overrides={"trainer.lr": lr}) for loss, lr in ((0.1, "0.001"), (1e6, "100"))]
    for text in made_up.report(tmp_path, rows):
        assert "Lower trainer.lr, which reached 0.25" in text
    assert pd.read_csv(tmp_path / "table.csv")["caveats"].fillna("").tolist() == ["", "diverged"]


@pytest.mark.parametrize("epochs", [1, 3])
def test_the_command_names_the_rate(epochs, wavemi, tmp_path):
    arguments = ("budget=smoke", "trainer.lr=100", f"trainer.max_epochs={epochs}", "data.subjects=[1]")
    output = wavemi("train", *arguments, "report=false", f"output_dir={tmp_path}")[1]
    assert "Accuracy 50.0%: the " in output
    assert "not above chance" not in output
    assert "Lower trainer.lr, which reached 100" in output


@pytest.mark.parametrize(
    ("classifier", "warning"),
    [
        (NetworkClassifier(partial(ShallowCNN, n_kernels=2), Training(2, 8, lr=1e4)), "diverged"),
        (EstimatorClassifier(DummyClassifier()), "one answer to every trial"),
    ],
)
def test_python_hears_it_too(classifier, warning, caplog):
    experiment = Experiment(noise_trials(), Decoder(classifier), Protocol(n_folds=2))
    for fit in (experiment.run, experiment.refit, partial(Decoder(classifier).fit, noise_trials())):
        caplog.clear()
        fit()
        assert warning in caplog.text
