"""The one rule of every fold: whatever it fits or chooses, its test trials play no part."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from builders import csp_decoder, noise_trials
from sklearn.ensemble import RandomForestClassifier

from wavemi import Decoder
from wavemi.data import Segments
from wavemi.evaluation import Protocol, fitting
from wavemi.experiment import Experiment, Search
from wavemi.features import Images, Statistics
from wavemi.models import EstimatorClassifier, NetworkClassifier, ShallowCNN, Training, WaveletNet
from wavemi.transforms import Superlet

ROW = np.arange(64)
TRIALS = noise_trials(64, n_times=64, sfreq=64, subject=ROW // 32, session=ROW // 16, run=ROW // 8)

PROTOCOLS = {
    "within_subject": Protocol("run"),
    "cross_session": Protocol("session"),
    "cross_subject": Protocol("subject", per_subject=False),
    "pooled": Protocol("trial", per_subject=False),
    "held_out": Protocol("trial", test_size=0.3),
}

FOREST = Decoder(
    EstimatorClassifier(RandomForestClassifier(3)), features=Statistics(pca=0.9), segments=Segments(0.5)
)
STOPPED_EARLY = Decoder(
    NetworkClassifier(partial(ShallowCNN, n_kernels=2, pool=2), Training(max_epochs=2, patience=1)),
    transform=Superlet(64, [10, 20], stride=8),
    features=Images("per_channel"),
)
METHODS = {
    "estimator": (FOREST, None),
    "search": (csp_decoder(), Search(2, {"plain": csp_decoder(), "online": csp_decoder(alignment="online")})),
    "offline": (csp_decoder(alignment="offline"), None),
    "spatial": (csp_decoder(spatial="csp", segments=Segments(0.5)), Search(2)),
    "network": (STOPPED_EARLY, None),
    "initialised": (Decoder(NetworkClassifier(WaveletNet, Training(max_epochs=1)), alignment="online"), None),
}


def numbers_in(value):
    """Every number that a fitted object holds, at any depth."""
    if isinstance(value, np.ndarray | torch.Tensor):
        return value.tolist()
    if isinstance(value, dict):
        return {key: numbers_in(item) for key, item in value.items() if not key.startswith("_")}
    if isinstance(value, list):
        return [numbers_in(item) for item in value]
    if hasattr(value, "threshold") and hasattr(value, "node_count"):  # the inside of a tree
        return [value.threshold.tolist(), value.value.tolist()]
    return (
        numbers_in(vars(value)) if hasattr(value, "__dict__") and not callable(value) else repr(type(value))
    )


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("method", METHODS)
def test_a_folds_test_trials_change_nothing_that_it_fits_or_chooses(protocol, method, monkeypatch):
    decoder, search = METHODS[method]
    protocol, fits, fit = replace(PROTOCOLS[protocol], validation_size=0.25), [], fitting.fit_parts

    def recorded_fit(steps, *arguments):
        history = fit(steps, *arguments)
        parts = filter(None, (steps.alignment, steps.spatial, steps.features, steps.classifier))
        fits.append([history, *(numbers_in(vars(part)) for part in parts)])
        return history

    def run(trials):
        fits.clear()
        experiment = Experiment(trials, decoder, protocol, search=search)
        experiment.folds = [fold]
        result = experiment.run()
        (row,) = result.metrics["by_fold"]
        return [*fits, row["chosen"], row["validation_accuracy"]], result.predictions

    monkeypatch.setattr(fitting, "fit_parts", recorded_fit)
    per_trial = decoder.encode(TRIALS).per_trial
    fold = protocol.folds(TRIALS.table, per_trial)[1]
    is_test = np.isin(ROW, fold.test // per_trial)
    learned, predictions = run(TRIALS)

    labels = np.where(is_test, np.where(ROW % 4 == 1, "left", "right"), TRIALS.table["label"])
    relabelled, same = run(replace(TRIALS, table=TRIALS.table.assign(label=labels)))
    assert relabelled == learned
    assert same.drop(columns="label").equals(predictions.drop(columns="label"))

    gains = np.where(is_test[:, None, None], np.float32([[3], [1], [0.2]]), np.float32(1))
    distorted, other = run(replace(TRIALS, signals=gains * TRIALS.signals))
    assert not other.equals(predictions)
    assert distorted == learned or method == "offline"
    assert run(replace(TRIALS, signals=TRIALS.signals[::-1].copy()))[0] != learned, (
        "the record must be able to differ"
    )
