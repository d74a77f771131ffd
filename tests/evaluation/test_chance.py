import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import noise_trials
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier

from wavemi import Decoder
from wavemi.data import Preprocess, Simulated
from wavemi.data.trials import trial_table
from wavemi.evaluation import Fold, Protocol, chance_threshold
from wavemi.evaluation.chance import Design, above_chance
from wavemi.experiment import Experiment
from wavemi.features import BandCSP
from wavemi.models import EstimatorClassifier

ERROR_RATES = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/error_rates.py"))


def trials_with(*n_correct, labels="ab" * 20):
    other = {"a": "b", "b": "a"}
    rows = [
        {"subject": str(subject), "label": label, "predicted": label if i < n else other[label]}
        for subject, n in enumerate(n_correct)
        for i, label in enumerate(labels)
    ]
    return pd.DataFrame(rows)


def judged(predictions, **design):
    return replace(Design.of(predictions), **design).judge(predictions)


def wilson(n_correct, n_trials):
    return pytest.approx(stats.binomtest(n_correct, n_trials).proportion_ci(method="wilson"))


@pytest.mark.parametrize(("n", "chance"), [(20, 0.5), (45, 0.51), (288, 0.25), (105, 0.8)])
def test_the_threshold_is_the_best_score_that_is_not_significant(n, chance):
    k = round(chance_threshold(n, chance) * n)
    at, above = (stats.binomtest(hits, n, chance, alternative="greater").pvalue for hits in (k, k + 1))
    assert above <= 0.05 < at
    assert chance_threshold(n, chance, 0.01) == stats.binom.isf(0.01, n, chance) / n


@pytest.mark.parametrize("n_correct", [0, 34, 40])
def test_one_fixed_test_set_gets_the_binomial_test_and_wilsons_interval(n_correct):
    result = judged(trials_with(n_correct, labels="aaab" * 10))
    assert (result["chance"], result["significance_test"]) == (0.75, "binomial test")
    assert result["p_value"] == pytest.approx(stats.binom.sf(n_correct - 1, 40, 0.75))
    assert result["confidence_interval"] == wilson(n_correct, 40)


def test_cross_validation_doubles_the_variance_of_the_test_and_the_interval():
    result = judged(trials_with(540, labels="ab" * 500), cross_validated_subjects={"0"})
    assert result["p_value"] == pytest.approx(stats.norm.sf(539.5, 500, np.sqrt(2 * 250)), rel=0.01)
    assert result["chance_threshold"] == pytest.approx(stats.norm.isf(0.05, 0.5, np.sqrt(0.5e-3)), abs=5e-4)
    assert (result["effective_trials"], result["confidence_interval"]) == (500, wilson(270, 500))
    assert result["significance_test"] == "binomial test with doubled variance"


@pytest.mark.parametrize(
    ("design", "n_trials", "worth"),
    [({"test_ratio": 0.25}, 100, 80), ({"test_ratio": 9}, 100, 50), ({"new_session": True}, 96, 20)],
)
def test_the_interval_but_not_the_test_allows_for_the_luck_of_the_training_set_and_the_day(
    design, n_trials, worth
):
    predictions = trials_with(n_trials // 2, n_trials // 2, labels="ab" * (n_trials // 2))
    result = judged(predictions, **design)
    assert result["confidence_interval"] == wilson(worth, 2 * worth)
    assert result["p_value"] == judged(predictions)["p_value"]


def test_several_subjects_get_students_interval_which_tied_scores_do_not_collapse():
    accuracies = np.array([14, 20, 22, 30, 34]) / 40
    expected = stats.ttest_1samp(accuracies, 0).confidence_interval()
    assert judged(trials_with(14, 20, 22, 30, 34))["confidence_interval"] == pytest.approx(expected)
    assert judged(trials_with(30, 30))["confidence_interval"] == wilson(60, 80)
    assert judged(trials_with(2, 38))["confidence_interval"] == [0, 1]


def test_a_subject_with_few_trials_makes_the_mean_less_certain():
    few = trials_with(8, labels="ab" * 5).assign(subject="few")
    result = judged(pd.concat([trials_with(32), few]))
    assert result["effective_trials"] == 32  # 0.25 / 40 + 0.25 / 10 is the variance of 32 equal trials
    assert result["p_value"] == pytest.approx(stats.binom.sf(25, 32, 0.5))


@pytest.mark.parametrize(
    ("protocol", "overall", "by_subject", "ratio", "new_session"),
    [
        (Protocol("run", n_folds=4), True, True, 1 / 3, False),
        (Protocol("session"), False, False, 1, True),
        (Protocol("subject", per_subject=False), True, False, 1, False),
        (Protocol("trial", per_subject=False), True, True, 1 / 4, False),
        (Protocol("trial", test_size=0.2), False, False, 1 / 4, False),
    ],
)
def test_the_design_is_read_from_the_folds(protocol, overall, by_subject, ratio, new_session):
    row = np.arange(80)
    table = trial_table(
        80, {"subject": row // 40, "session": row // 20, "run": row // 10, "label": row % 5 > 0}
    )
    design = Design.of(table, protocol.folds(table, 3), 3)
    subjects = frozenset("01" * by_subject)
    assert design == Design({"0": 0.8, "1": 0.8}, overall, subjects, pytest.approx(ratio), new_session)


def test_chance_comes_from_all_of_a_subjects_trials_and_not_from_the_few_that_are_tested():
    trials = noise_trials(160, n_times=8, subject=np.repeat(range(8), 20))
    guess = Decoder(EstimatorClassifier(DummyClassifier()))
    result = Experiment(trials, guess, Protocol("trial", per_subject=False, test_size=0.2)).run()
    tested = result.predictions.groupby("subject")["label"].value_counts(normalize=True).groupby("subject")
    assert tested.max().mean() > 0.6
    assert {row["chance"] for row in [result.metrics, *result.metrics["by_subject"].values()]} == {0.5}


def test_a_perfect_score_on_one_or_two_trials_a_subject_is_significant():
    predictions = pd.concat(
        [trials_with(*[2] * 6, labels="ab"), trials_with(1, labels="a").assign(subject="6")]
    )
    result = Design(dict.fromkeys("0123456", 0.5)).judge(predictions)
    assert result["p_value"] == pytest.approx(0.5**12)
    assert Design({"0": 0.5}).judge(trials_with(1, labels="a"))["p_value"] == pytest.approx(0.5)


def test_always_guessing_one_class_is_not_above_chance_even_if_the_test_trials_are_mostly_of_it():
    predictions = trials_with(0, labels="aaaab" * 40).assign(predicted="a")
    result = Design({"0": 0.5}).judge(predictions)
    assert (result["chance"], above_chance(result)) == (0.5, False)
    assert result["p_value"] == pytest.approx(stats.binom.sf(159, 200, 0.8))


def test_subjects_that_are_tested_by_one_decoder_each_get_the_plain_test():
    predictions = trials_with(26, 26)
    design = replace(Design.of(predictions), cross_validated=True)
    assert design.judge(predictions)["effective_trials"] == 40
    assert design.judge(predictions[:40])["p_value"] == pytest.approx(stats.binom.sf(25, 40, 0.5))


def test_the_benchmark_judges_what_an_experiment_would():
    source = Simulated(n_trials=16, sfreq=64, effect=0.4, seed=3, tmin=0.5)
    decoder = Decoder(EstimatorClassifier(LinearDiscriminantAnalysis()), features=BandCSP())
    protocol = ERROR_RATES["PROTOCOLS"]["`pooled`, 5 folds"]
    metrics = Experiment(source.load(Preprocess(8, 30)), decoder, protocol, seed=3).run().metrics
    row = ERROR_RATES["verdicts"]("weak", 3, ["`pooled`, 5 folds"])[-1]
    assert [row["accuracy"], row["low"], row["high"]] == pytest.approx(
        [metrics["accuracy"], *metrics["confidence_interval"]], abs=0.01
    )


@pytest.mark.slow
def test_the_verdicts_are_calibrated():
    table = ERROR_RATES["calibrate"](range(40))
    # 40 seeds are too few to judge one protocol finely, so the limits are for the mean and for gross faults.
    assert table["ours", "none"].mean() <= 0.05 < table["ours", "weak"].min()
    assert table["ours", "none"].max() <= 0.125
    assert table["covered"].mean().min() >= 0.95
    assert table["covered"].min().min() >= 0.85
    assert table["ours", "strong"].min() >= 0.9


def test_unlike_subjects_are_tested_by_their_mean_accuracy_against_their_mean_chance():
    predictions = pd.concat([trials_with(20), trials_with(36, labels="aaab" * 10).assign(subject="1")])
    result = judged(predictions)
    assert result["chance"] == 0.625
    assert result["p_value"] == pytest.approx(stats.binom.sf(55, 80, 0.625))
    constant = Design({"0": 0.5, "1": 0.5}).judge(predictions.assign(predicted="a"))
    assert constant["p_value"] == pytest.approx(stats.binom.sf(49, 80, 0.625))


def test_the_design_of_uneven_folds():
    row = np.arange(12)
    table = trial_table(12, {"subject": row // 6, "session": row // 3 % 2, "label": row % 2})
    sides = [([0, 1, 2], [3, 4, 5]), ([3, 4, 5, 9, 10, 11], [6, 7, 8])]
    design = Design.of(table, [Fold(np.array(train), row[:0], np.array(test)) for train, test in sides])
    assert design == Design({"0": 0.5, "1": 0.5}, True, frozenset(), 0.75, True)
    design = Design.of(table, [Fold(np.array([0, 1, 2, 9, 10, 11]), row[:0], np.array([3, 4, 5]))])
    assert design.new_session
