import numpy as np
import pandas as pd
import pytest
from scipy import stats

from wavemi.evaluation import chance_threshold, paired_tests
from wavemi.evaluation.statistics import against_chance, holm


def trials_with(*n_correct, labels="ab" * 20):
    rows = [
        {"subject": subject, "label": label, "predicted": label if i < n else "?"}
        for subject, n in enumerate(n_correct)
        for i, label in enumerate(labels)
    ]
    return pd.DataFrame(rows)


@pytest.mark.parametrize(("n", "chance"), [(20, 0.5), (45, 0.51), (288, 0.25), (105, 0.8)])
def test_the_threshold_is_the_best_score_that_is_not_significant(n, chance):
    k = round(chance_threshold(n, chance) * n)
    at, above = (stats.binomtest(hits, n, chance, alternative="greater").pvalue for hits in (k, k + 1))
    assert above <= 0.05 < at


def test_one_subject_gets_a_binomial_test_against_its_commonest_class_and_wilsons_interval():
    result = against_chance(trials_with(34, labels="aaab" * 10))
    assert result["chance"] == 0.75
    assert result["p_value"] == pytest.approx(stats.binom.sf(33, 40, 0.75))
    assert result["confidence_interval"] == pytest.approx(
        stats.binomtest(34, 40).proportion_ci(method="wilson")
    )


def test_several_subjects_get_students_interval_which_tied_scores_do_not_collapse():
    accuracies = np.array([14, 20, 22, 30, 34]) / 40
    expected = stats.ttest_1samp(accuracies, 0).confidence_interval()
    assert against_chance(trials_with(14, 20, 22, 30, 34))["confidence_interval"] == pytest.approx(expected)
    tied = against_chance(trials_with(30, 30))["confidence_interval"]
    assert tied == pytest.approx(stats.binomtest(60, 80).proportion_ci(method="wilson"))


def test_paired_tests_are_scipys_and_pair_by_subject():
    a, b, c = np.random.default_rng(0).random((3, 9))
    table = paired_tests(
        {"a": dict(enumerate(a)), "b": dict(reversed(list(enumerate(b)))), "c": dict(enumerate(c))}
    )
    assert table["p_t"][0] == pytest.approx(stats.ttest_rel(a, b).pvalue)
    assert table["p_wilcoxon"][1] == pytest.approx(stats.wilcoxon(a, c).pvalue)
    assert table["p_t_holm"].min() == pytest.approx(min(1, 3 * table["p_t"].min()))


def test_holm_steps_down_and_ignores_missing_tests():
    np.testing.assert_allclose(
        holm(np.array([0.01, 0.04, np.nan, 0.03, 0.005])), [0.03, 0.06, np.nan, 0.06, 0.02]
    )


def test_one_subject_gives_no_p_value_and_tied_scores_give_one():
    assert paired_tests({"a": {"1": 0.9}, "b": {"1": 0.5}})[["p_t", "p_wilcoxon"]].isna().all(axis=None)
    same = {"1": 0.9, "2": 0.6}
    assert (paired_tests({"a": same, "b": same})[["p_t_holm", "p_wilcoxon_holm"]] == 1).all(axis=None)
