import warnings

import numpy as np
import pytest
from sklearn import metrics as sk

from wavemi.data.trials import trial_table
from wavemi.evaluation.fold_outcomes import FoldOutcome, count_samples, summarise
from wavemi.evaluation.leaks import Leaks
from wavemi.evaluation.metrics import (
    class_scores,
    max_mutual_information,
    one_row_a_trial,
    prediction_table,
    scores,
)

NAMES = ["a", "b", "c"]


def predictions(true_classes, called_classes, n=60):
    rng = np.random.default_rng(0)
    labels = rng.choice(true_classes, n)
    probabilities = (rng.random((n, 3)) + 0.4 * (labels[:, None] == NAMES)) * np.isin(NAMES, called_classes)
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    return prediction_table(trial_table(n, {"label": labels}), probabilities, NAMES, 0)


@pytest.mark.parametrize("true_classes", [NAMES, NAMES[:2]])
@pytest.mark.parametrize("called_classes", [NAMES, NAMES[:2]])
def test_scores_are_scikit_learns_also_when_a_class_is_absent(true_classes, called_classes):
    table = predictions(true_classes, called_classes)
    y, guess = table["label"].tolist(), table["predicted"].tolist()
    with warnings.catch_warnings(action="ignore"):
        precision, recall, f1, _ = sk.precision_recall_fscore_support(y, guess, average="macro")
        confusions = sk.multilabel_confusion_matrix(y, guess)
        expected = {
            "accuracy": sk.accuracy_score(y, guess),
            "balanced_accuracy": sk.balanced_accuracy_score(y, guess),
            "kappa": sk.cohen_kappa_score(y, guess),
            "mcc": sk.matthews_corrcoef(y, guess),
            "roc_auc": np.mean(
                [sk.roc_auc_score(table["label"] == c, table[f"p_{c}"]) for c in true_classes]
            ),
            "precision": precision,
            "recall": recall,
            "specificity": np.mean(confusions[:, 0, 0] / confusions[:, 0].sum(axis=1)),
            "f1": f1,
            "n_trials": 60,
        }
    assert scores(table, NAMES) == pytest.approx(expected)


def test_scores_by_class_are_scikit_learns():
    table = predictions(NAMES, NAMES)
    expected = sk.precision_recall_fscore_support(table["label"].tolist(), table["predicted"].tolist())
    np.testing.assert_allclose(
        class_scores(table, NAMES)[["precision", "recall", "f1", "n_trials"]].T, expected
    )


def test_accuracy_is_by_trial_and_then_the_mean_over_subjects():
    def outcome(fold, subject, p_first, correct):
        rows = trial_table(len(p_first), {"subject": subject, "label": "a"})
        table = prediction_table(rows, np.column_stack([p_first, 1 - np.array(p_first)]), ["a", "b"], fold)
        return FoldOutcome(
            table.to_dict("records"), [{"subject": subject, "correct": correct, "total": 4}], 9, 1, 1
        )

    outcomes = [
        outcome(0, "1", [0.9], 3),
        outcome(1, "1", [0.4], 1),
        outcome(2, "2", [0.9, 0.1, 0.1, 0.1], 1),
    ]
    metrics, table = summarise(outcomes, ["a", "b"], Leaks(1, 0, 0))
    assert len(table) == 6
    assert list(metrics.items())[:4] == [
        ("accuracy", 0.625),
        ("sample_accuracy", 0.375),
        ("n_trials", 5),
        ("leaky", True),
    ]


def test_mutual_information_is_chosen_on_training_samples_and_measured_on_test_samples():
    rng, is_class = np.random.default_rng(0), np.arange(200) % 2 == 0
    train, test = rng.standard_normal((2, 200, 5))
    train[:, 1] += 2 * is_class
    test[:, 1] += is_class
    test[:, 3] += 9 * is_class
    bins = np.digitize(test[:, 1], np.quantile(train[:, 1], [0.25, 0.5, 0.75]))
    expected = sk.mutual_info_score(is_class, bins) / np.log(2)
    assert max_mutual_information(train, is_class, test, is_class) == pytest.approx(expected)


def test_a_classs_accuracy_is_that_against_the_rest():
    table = predictions(NAMES, NAMES)
    expected = [sk.accuracy_score(table["label"] == name, table["predicted"] == name) for name in NAMES]
    assert list(class_scores(table, NAMES)["accuracy"]) == pytest.approx(expected)


def fold(number, subject, p_first, **findings):
    rows = trial_table(2, {"subject": subject, "label": ["a", "b"]})
    probabilities = np.array([[p_first, 1 - p_first], [0, 1]])
    table = prediction_table(rows, probabilities, ["a", "b"], number).to_dict("records")
    counts = count_samples(np.array([subject] * 2), np.arange(2), probabilities)
    return FoldOutcome(table, counts, 9, 1, 1, **findings)


def test_what_several_folds_found_is_averaged():
    outcomes = [
        fold(0, "1", 0.6, validation_accuracy=0.5, mutual_information={"a": 0.1, "b": 0.3}, curves=[{}, {}]),
        fold(1, "1", 0.2, validation_accuracy=0.7, mutual_information={"a": 0.3, "b": 0.5}),
    ]
    metrics, table = summarise(outcomes, ["a", "b"], Leaks(2, 0, 0))
    assert list(one_row_a_trial(table, ["a", "b"])["p_a"]) == pytest.approx([0.4, 0])
    assert [metrics[key] for key in ("validation_accuracy", "mutual_information")] == pytest.approx(
        [0.6, 0.3]
    )
    assert metrics["by_class"]["a"]["mutual_information"] == pytest.approx(0.2)
    assert [row["n_epochs"] for row in metrics["by_fold"]] == [2, None]


def test_a_fold_without_counts_by_class_leaves_the_scores_by_sample_empty():
    outcomes = [fold(0, "1", 0.6), fold(1, "2", 0.6)]
    del outcomes[0].sample_counts[0]["confusion"]
    metrics = summarise(outcomes, ["a", "b"], Leaks(0, 0, 0))[0]
    assert [row["sample_f1"] for row in (metrics, *metrics["by_subject"].values())] == [None, None, 1]


def test_a_stored_fold_comes_back_unless_it_has_another_version(tmp_path):
    path, outcome = tmp_path / "0.json", fold(0, "1", 0.6)
    outcome.save(path)
    assert FoldOutcome.load(path) == outcome
    path.write_text(path.read_text().replace('"format_version": 1', '"format_version": 99'))
    assert FoldOutcome.load(path) is None
