"""Each part of what decides that earlier work is reused. Leave one out, and a case here fails."""

import gc
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from builders import csp_decoder, encode, noise_trials

from wavemi import Decoder
from wavemi.cache.keys import fingerprint
from wavemi.data import Cache, Segments
from wavemi.decoding.method import share_samples
from wavemi.evaluation import Protocol
from wavemi.evaluation.fold_outcomes import FoldOutcome
from wavemi.experiment import Experiment, Search
from wavemi.features import BandCSP, Features, Signals, Statistics
from wavemi.models import NetworkClassifier, Training
from wavemi.training.classifier import Classifier
from wavemi.transforms import MODWT

TRIALS = noise_trials(ch_names=["C3", "Cz", "C4"])
GAINS = SimpleNamespace(gain=1.0)
CALLS = []


@dataclass
class Scaled(Features):
    how: object = None

    def summarise(self, signals, transform):
        CALLS.append(len(signals))
        own = float(self.how.read_text()) if isinstance(self.how, Path) else self.how() if self.how else 1
        return signals.var(-1) * own * GAINS.gain


def first_value(features, cache):
    return encode(TRIALS, None, features, Segments(1), cache).array[0, 0]


def test_a_users_own_tensors_are_never_taken_from_an_earlier_run(tmp_path, monkeypatch):
    cache, unscaled = Cache(tmp_path), first_value(Scaled(), None)
    for number in (2, 3):
        (tmp_path / "gain.txt").write_text(str(number))
        for how in (partial(abs, number), tmp_path / "gain.txt"):
            assert first_value(Scaled(how), cache) == pytest.approx(number * unscaled)
        with monkeypatch.context() as patch:
            patch.setattr(GAINS, "gain", number)
            assert first_value(Scaled(), cache) == pytest.approx(number * unscaled)
    gc.collect()
    assert not list(cache.path.iterdir())


def test_they_are_computed_once_for_all_folds_and_for_candidates_that_are_the_same():
    def method(how=None):
        return Decoder(csp_decoder().classifier, features=Scaled(how), segments=Segments(1))

    for hows, n_computed in [((None, None), 1), ((partial(abs, 2), partial(abs, 3)), 2)]:
        CALLS.clear()
        search = Search(2, {str(number): method(how) for number, how in enumerate(hows)})
        Experiment(TRIALS, method(), Protocol(n_folds=3), search=search).run()
        assert [48] * n_computed == CALLS


ENCODED = {"trials": TRIALS, "transform": MODWT(level=2), "features": Statistics(), "segments": Segments(1)}


@pytest.mark.parametrize(
    ("change", "n_entries"),
    [
        ({"trials": noise_trials(seed=1)}, 2),
        ({"trials": replace(TRIALS, sfreq=64)}, 2),
        ({"transform": MODWT(level=3)}, 2),
        ({"features": Statistics(["mean"])}, 2),
        ({"features": Signals()}, 2),
        ({"segments": Segments(0.5)}, 2),
        ({"features": Statistics(pca=0.5)}, 1),
        ({"trials": replace(TRIALS, ch_names=("C4", "Cz", "C3"))}, 1),
    ],
)
def test_the_key_of_cached_tensors(change, n_entries, tmp_path):
    for settings in (ENCODED, ENCODED | change):
        encode(**settings, cache=Cache(tmp_path))
    assert len(Cache(tmp_path).entries()) == n_entries


@pytest.mark.parametrize(
    "change",
    [
        {"transform": MODWT(level=2)},
        {"segments": Segments(1)},
        {"alignment": "offline"},
        {"features": BandCSP(4, threshold=0.5)},
    ],
)
def test_candidates_that_differ_in_a_step_get_their_own_samples(change):

    other = Decoder(csp_decoder().classifier, **{"features": BandCSP(4)} | change)
    assert share_samples(csp_decoder(), csp_decoder())
    assert not share_samples(csp_decoder(), other)


@pytest.mark.parametrize(
    "make",
    [
        lambda n: partial(max, n),
        lambda n: partial(max, default=n),
        lambda n: Path(str(n)),
        lambda n: {n},
        lambda n: torch.tensor([n]),
        lambda n: SimpleNamespace(gain=n),
        lambda n: slice(n),
        lambda n: [np.exp, np.log][n],
    ],
)
def test_a_setting_of_any_kind_counts_with_all_that_it_holds(make):
    assert fingerprint(Scaled(make(0))) == fingerprint(Scaled(make(0))) != fingerprint(Scaled(make(1)))


def test_a_setting_that_cannot_be_described_equals_nothing():
    step = Scaled(number for number in (1, 2))
    assert fingerprint(step) != fingerprint(step)


class Linear(torch.nn.Sequential):
    def __init__(self, input_shape, n_classes, weights=None):
        super().__init__(torch.nn.Flatten(), torch.nn.Linear(int(np.prod(input_shape)), n_classes))


def network(**settings):
    return Decoder(
        NetworkClassifier(partial(Linear, **settings), Training(max_epochs=1)), features=Statistics()
    )


@pytest.fixture
def n_fitted(tmp_path, monkeypatch):
    """How many folds an experiment fits when it is given the folder of the one before."""
    saved, save = [], FoldOutcome.save
    monkeypatch.setattr(FoldOutcome, "save", lambda self, path: saved.append(path) or save(self, path))

    def run(trials=TRIALS, decoder=None, protocol=None, **options):
        saved.clear()
        experiment = Experiment(trials, decoder or csp_decoder(), protocol or Protocol(n_folds=2), **options)
        experiment.run(progress_dir=tmp_path / "progress")
        return len(saved)

    return run


@pytest.mark.parametrize(
    "change",
    [
        {"trials": replace(TRIALS, signals=TRIALS.signals * 2)},
        {"trials": replace(TRIALS, table=TRIALS.table.assign(label=TRIALS.table["label"].to_numpy()[::-1]))},
        {"trials": replace(TRIALS, ch_names=("C4", "Cz", "C3"))},
        {"trials": replace(TRIALS, sfreq=64, tmin=0)},
        {"trials": replace(TRIALS, tmin=-1)},
        {"trials": replace(TRIALS, class_names=("right", "left"))},
        {"decoder": csp_decoder(alignment="online")},
        {"protocol": Protocol("trial", n_folds=2)},
        {"protocol": Protocol(n_folds=2, keep_together=True)},
        {"seed": 1},
        {"search": Search(2)},
        {"mutual_information": True},
        {"calibration_trials": 8},
        {"last_fold_only": True},
    ],
    ids=lambda change: next(iter(change)),
)
def test_the_key_of_finished_folds(change, n_fitted):
    assert (n_fitted(), n_fitted()) == (2, 0)
    assert n_fitted(**change) > 0


def test_the_key_of_finished_folds_holds_the_start(n_fitted):
    start = network().fit(noise_trials(seed=1, ch_names=TRIALS.ch_names))
    again = network().fit(noise_trials(seed=2, ch_names=TRIALS.ch_names))
    runs = [
        {"start_from": start},
        {"start_from": start},
        {"start_from": again},
        {"start_from": start, "tune": False},
    ]
    assert [n_fitted(decoder=network(), **options) for options in runs] == [2, 0, 2, 2]


def test_the_key_of_finished_folds_holds_a_file_of_weights_and_whether_they_could_be_had(
    n_fitted, tmp_path, monkeypatch
):
    method, counts = network(weights=str(tmp_path / "weights.pth")), []
    for content in ("first", "first", "second"):
        (tmp_path / "weights.pth").write_text(content)
        counts.append(n_fitted(decoder=method))
    assert counts == [2, 0, 2]
    monkeypatch.setattr(Classifier, "starting_weights", lambda _: "random")
    assert n_fitted() == 2
    monkeypatch.setattr(Classifier, "starting_weights", lambda _: "imagenet")
    assert n_fitted() == 2


@pytest.mark.parametrize("has_code", [False, True])
def test_a_released_folder_of_ones_own_class_continues_and_is_then_held_to_today(
    has_code, n_fitted, tmp_path, caplog
):
    from wavemi.cache.own_code import own_code

    method, protocol = Decoder(csp_decoder().classifier, features=Scaled()), Protocol(n_folds=2)
    n_fitted(decoder=method)
    assert not caplog.messages
    name = fingerprint(fingerprint(TRIALS.signals, TRIALS.table.to_csv()), method, protocol, 0, None)
    (folder,) = (tmp_path / "progress").iterdir()
    folder.rename(folder.with_name(f"{name}.{own_code(method, None)}" if has_code else name))
    assert n_fitted(decoder=method) == 0
    assert "If any of that changed, choose another output_dir" in caplog.text
    assert n_fitted(replace(TRIALS, tmin=1), method) == 2
