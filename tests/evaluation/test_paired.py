import numpy as np
import pytest
from scipy import stats

from wavemi.evaluation import paired_tests
from wavemi.evaluation.paired import holm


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


def test_a_pair_gives_its_mean_difference_also_when_some_subjects_tie():
    scores = {
        "a": {"1": 0.5, "2": 0.7, "3": 0.9},
        "b": dict.fromkeys("123", 0.5),
        "c": dict.fromkeys("123", 0.4),
    }
    table = paired_tests(scores, [("a", "b"), ("c", "b")])
    assert list(table["difference"]) == pytest.approx([0.2, -0.1])
    assert table["p_t"][0] == pytest.approx(stats.ttest_1samp([0, 0.2, 0.4], 0).pvalue)
    assert np.isnan(table["p_t"][1])
