from functools import partial

import numpy as np
import pytest
import torch
from builders import fitted_inputs, noise_trials
from sklearn.metrics import log_loss
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from wavemi import InputError
from wavemi.features import Signals
from wavemi.models import EstimatorClassifier, MultiscaleCNN, NetworkClassifier, TimeShift, Training
from wavemi.training.classifier import FitOptions


@pytest.fixture(scope="module")
def sides():
    samples = fitted_inputs(noise_trials(36, n_times=16), None, Signals())
    return samples.select(np.arange(24)), samples.select(np.arange(24, 36))


def fit(sides, options=None, **recipe):
    classifier = NetworkClassifier(partial(MultiscaleCNN, n_kernels=4), Training(batch_size=8, **recipe))
    return classifier, classifier.fit(*sides, options or FitOptions())


def test_the_step_schedule_takes_a_tenth_off_every_ten_epochs(sides):
    _, history = fit(sides, max_epochs=21, lr=1e-4, schedule="step")
    np.testing.assert_allclose([record["lr"] for record in history], [1e-4] * 10 + [9e-5] * 10 + [8.1e-5])


def test_early_stopping_waits_its_patience_and_keeps_the_best_weights(sides):
    classifier, history = fit(sides, max_epochs=200, lr=1e-2, patience=4)
    losses = [record["val_loss"] for record in history]
    assert len(losses) == np.argmin(losses) + 1 + 4
    assert log_loss(sides[1].labels, classifier.predict_proba(sides[1])) == pytest.approx(
        min(losses), abs=1e-5
    )


def test_early_stopping_without_validation_trials_is_refused(sides):
    with pytest.raises(InputError, match="validation_size"):
        fit((sides[0], sides[1].select(np.arange(0))), patience=3)


def test_training_stops_once_the_weights_have_settled(sides):
    assert len(fit(sides, max_epochs=5, optimizer="sgd", lr=1e-12, min_change=1e-8)[1]) == 1
    assert len(fit(sides, max_epochs=5, optimizer="sgd", lr=1e-2, min_change=1e-8)[1]) == 5


def test_the_squared_error_is_half_the_distance_to_the_one_hot_label():
    loss = Training(loss="squared_error").compute_loss(torch.tensor([[0.2, 0.8]]).log(), torch.tensor([1]))
    assert float(loss) == pytest.approx(0.04)


def test_refreshed_batch_norm_holds_the_training_samples_statistics(sides):
    def network(input_shape, n_classes):
        return torch.nn.Sequential(
            torch.nn.Flatten(), torch.nn.BatchNorm1d(48), torch.nn.Linear(48, n_classes)
        )

    classifier = NetworkClassifier(network, Training(max_epochs=1, batch_size=8, refresh_batch_norm=True))
    classifier.fit(*sides, FitOptions())
    torch.testing.assert_close(classifier.module[1].running_mean, sides[0].inputs().flatten(1).mean(0))


def test_a_seed_of_zero_is_a_seed(sides):
    first, again, other = (
        fit(sides, FitOptions(s), max_epochs=2)[0].predict_proba(sides[1]) for s in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_only_training_batches_are_augmented(sides):
    seen = []
    classifier, _ = fit(sides, max_epochs=2, augmentations=[lambda x, y: seen.append(len(x)) or x])
    classifier.predict_proba(sides[1])
    assert sum(seen) == 2 * 24


@pytest.mark.parametrize(
    "recipe", [{"schedule": "one_cycle", "augmentations": [TimeShift()]}, {"patience": 3}]
)
def test_an_interrupted_fit_continues_to_the_same_weights(sides, tmp_path, recipe):
    def interrupt(record):
        if record["epoch"] == 2:
            raise KeyboardInterrupt

    recipe, checkpoint, epochs = (
        recipe | {"max_epochs": 8, "checkpoint_seconds": 0},
        tmp_path / "last.ckpt",
        [],
    )
    whole, history = fit(sides, **recipe)
    with pytest.raises(KeyboardInterrupt):
        fit(sides, FitOptions(checkpoint=checkpoint, on_epoch=interrupt), **recipe)
    resumed, resumed_history = fit(sides, FitOptions(checkpoint=checkpoint, on_epoch=epochs.append), **recipe)
    assert epochs[0]["epoch"] == 2
    assert resumed_history == history
    np.testing.assert_array_equal(resumed.predict_proba(sides[1]), whole.predict_proba(sides[1]))


def test_mixed_precision_trains_to_nearly_the_same_loss(sides):
    full, mixed = (
        fit(sides, max_epochs=2, precision=p)[1][-1]["val_loss"] for p in ("32-true", "bf16-mixed")
    )
    assert 0 < abs(full - mixed) < 0.05


def test_an_estimator_without_probabilities_keeps_its_predictions(sides):
    classifier = EstimatorClassifier(SVC())
    classifier.fit(*sides, FitOptions())
    expected = SVC().fit(classifier.embed(sides[0]), sides[0].labels).predict(classifier.embed(sides[1]))
    np.testing.assert_array_equal(classifier.predict_proba(sides[1]).argmax(axis=1), expected)


def test_an_estimator_that_cannot_be_fitted_says_why(sides):
    with pytest.raises(InputError, match="n_neighbors"):
        EstimatorClassifier(KNeighborsClassifier(50)).fit(*sides, FitOptions())
