from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from builders import csp_decoder
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression

from wavemi import Decoder, InputError
from wavemi.data import Preprocess, Segments, Simulated
from wavemi.evaluation import Protocol
from wavemi.experiment import Experiment, Search
from wavemi.features import Images, Statistics
from wavemi.models import EstimatorClassifier, NetworkClassifier, ShallowCNN, Training
from wavemi.transforms import Superlet, WaveletPacket

SESSIONS = Protocol("session", validation_size=0.25)
METHODS = {
    "csp": csp_decoder(),
    "online": csp_decoder(alignment="online"),
    "pca": Decoder(
        EstimatorClassifier(LogisticRegression()),
        transform=WaveletPacket(),
        features=Statistics(pca=0.9),
        segments=Segments(1),
    ),
    "early stopping": Decoder(
        NetworkClassifier(partial(ShallowCNN, n_kernels=4), Training(max_epochs=4, patience=1)),
        transform=Superlet(128, [10, 20], stride=16),
        features=Images(),
    ),
}


@pytest.mark.parametrize("name", METHODS)
def test_no_test_label_and_no_later_test_trial_reaches_a_prediction(trials, name):
    trials = trials[:64]
    spoilt = replace(trials, signals=trials.signals.copy(), table=trials.table.copy())
    spoilt.signals[48:] *= 50
    spoilt.table.loc[32:, "label"] = np.roll(trials.table["label"][32:], 1)
    search = Search(2, {"one": METHODS[name], "other": METHODS["csp"]} if name == "online" else {})
    first, second = (Experiment(t, METHODS[name], SESSIONS, search=search).run() for t in (trials, spoilt))
    np.testing.assert_array_equal(
        first.predictions["p_left_hand"][:16], second.predictions["p_left_hand"][:16]
    )
    assert first.metrics["validation_accuracy"] == second.metrics["validation_accuracy"]
    assert not np.allclose(first.predictions["p_left_hand"][16:], second.predictions["p_left_hand"][16:])


def test_without_an_effect_the_score_is_at_chance():
    trials = Simulated(effect=0).load(Preprocess(highpass=8, lowpass=30))
    metrics = Experiment(trials, csp_decoder(), Protocol()).run().metrics
    assert metrics["n_trials"] == 432
    assert abs(metrics["accuracy"] - 0.5) < 2.6 * 0.5 / np.sqrt(432)


def test_a_search_chooses_within_the_training_trials(trials):
    search = Search(3, {"guess": Decoder(EstimatorClassifier(DummyClassifier())), "csp": csp_decoder()})
    result = Experiment(trials, csp_decoder(), Protocol("session"), search=search).run()
    assert [fold["chosen"] for fold in result.metrics["by_fold"]] == ["csp", "csp"]
    assert result.metrics["validation_accuracy"] > 0.7


def test_a_folds_decoder_is_the_one_that_a_user_fits(trials):
    result = Experiment(trials[:64], csp_decoder(alignment="online"), Protocol("session")).run()
    expected = csp_decoder(alignment="online").fit(trials[:32]).predict_proba(trials[32:64])
    np.testing.assert_allclose(result.predictions[["p_left_hand", "p_right_hand"]], expected, atol=1e-6)
    assert result.info.alignment == "online"


def test_finished_folds_are_not_run_again_unless_the_trials_changed(trials, tmp_path):
    def epochs_run(trials):
        seen = []
        experiment = Experiment(trials, METHODS["early stopping"], SESSIONS)
        result = experiment.run(progress_dir=tmp_path, on_epoch=lambda fold, record: seen.append(fold))
        return set(seen), result

    folds, first = epochs_run(trials)
    assert folds == {0, 1}
    next(tmp_path.glob("*/1.json")).write_text("{")
    folds, second = epochs_run(trials)
    assert folds == {1}
    assert second.predictions.equals(first.predictions)
    assert second.curves.equals(first.curves)
    assert epochs_run(replace(trials, signals=2 * trials.signals))[0] == {0, 1}


def test_another_method_does_not_take_over_finished_folds(trials, tmp_path):
    guess = Decoder(EstimatorClassifier(DummyClassifier()))
    first, second = (
        Experiment(trials, d, SESSIONS).run(progress_dir=tmp_path) for d in (csp_decoder(), guess)
    )
    assert (first.metrics["accuracy"] > 0.7, second.metrics["accuracy"]) == (True, 0.5)
    assert "Tested on session 2." in first.info.notes


def test_trials_that_share_a_name_are_refused(trials):
    with pytest.raises(InputError, match="Two trials are both"):
        Experiment(replace(trials, table=trials.table.assign(run="1")), csp_decoder(), SESSIONS)
