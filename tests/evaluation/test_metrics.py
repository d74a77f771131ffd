import warnings

import numpy as np
import pytest
from sklearn import metrics as sk

from wavemi.data.trials import trial_table
from wavemi.evaluation.fold_outcomes import FoldOutcome, summarise
from wavemi.evaluation.leaks import Leaks
from wavemi.evaluation.metrics import class_scores, max_mutual_information, prediction_table, scores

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
