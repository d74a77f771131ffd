"""What saves time must leave the predictions as they are."""

import gc
import logging
import weakref

import numpy as np
import pandas as pd
import pytest
from builders import noise_trials
from sklearn.ensemble import RandomForestClassifier

from wavemi import Decoder, InputError
from wavemi._support import workers
from wavemi.data import Cache
from wavemi.evaluation import Protocol
from wavemi.experiment import Experiment
from wavemi.features import BandCSP, BandImages
from wavemi.features.encoding import Encoding
from wavemi.features.samples import Samples
from wavemi.models import EstimatorClassifier, NetworkClassifier, ShallowCNN, Training
from wavemi.transforms import MODWT, WaveletPacket


def forest(**steps):
    classifier = EstimatorClassifier(RandomForestClassifier(10))
    return Decoder(classifier, transform=WaveletPacket(level=2), features=BandCSP(2), **steps)


def test_online_alignment_transforms_nothing_unaligned_and_leaves_no_entry(trials, tmp_path, monkeypatch):
    spreads, summarise = [], BandCSP.summarise

    def spying(self, signals, transform):
        spreads.extend(signals.std((1, 2)).tolist())
        return summarise(self, signals, transform)

    monkeypatch.setattr(BandCSP, "summarise", spying)
    experiment = Experiment(trials, forest(alignment="online"), Protocol("session"), cache=Cache(tmp_path))
    result = experiment.run()
    experiment.refit()
    assert trials.signals.std((1, 2)).min() > 2  # whitening makes it 1
    assert sum(spread > 2 for spread in spreads) == 1  # one trial tells the shapes
    assert not Cache(tmp_path).entries()

    monkeypatch.setattr(Encoding, "numbered", Encoding.apply)
    wasteful = Experiment(
        trials, forest(alignment="online"), Protocol("session"), cache=Cache(tmp_path)
    ).run()
    pd.testing.assert_frame_equal(result.predictions, wasteful.predictions, check_exact=True)


def test_the_limit_of_one_job_still_counts_all_its_trials(trials, tmp_path):
    size = forest().encode(trials).array.nbytes / 1e9
    with pytest.raises(InputError, match="cache_limit_gb"):
        Experiment(trials, forest(alignment="online"), Protocol(), cache=Cache(tmp_path, 0.9 * size))


@pytest.fixture
def spare_cores(monkeypatch):
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    monkeypatch.setattr(workers, "WORTH_STARTING", 1e-9)


@pytest.mark.slow
def test_folds_in_other_processes_give_the_same_predictions(trials, tmp_path, request, caplog):
    def run(**options):
        return Experiment(trials, forest(), Protocol(), cache=Cache(tmp_path)).run(**options).predictions

    alone = run()
    request.getfixturevalue("spare_cores")
    with caplog.at_level(logging.INFO, "wavemi"):
        pd.testing.assert_frame_equal(run(progress_dir=tmp_path / "progress"), alone)
    assert caplog.messages[-1] == "The remaining folds run in 2 processes."
    assert len(list(tmp_path.glob("progress/*/*.json"))) == alone["fold"].nunique()


def test_the_work_goes_on_here_if_the_other_processes_die(spare_cores, monkeypatch):
    def dying(work, numbers, n_jobs):
        yield -numbers[0]
        raise workers.BrokenExecutor

    monkeypatch.setattr(workers, "_elsewhere", dying)
    assert list(workers.spread(np.square, 6)) == [0, 1, -2, 9, 16, 25]


def test_inputs_that_were_held_in_memory_go_when_training_ends(monkeypatch):
    held, finished = [], Samples.finished

    def spying(self):
        samples = finished(self)
        if len(samples):
            held.append(weakref.ref(samples.array))
        return samples

    monkeypatch.setattr(Samples, "finished", spying)
    network = NetworkClassifier(ShallowCNN, Training(max_epochs=1))
    gc.disable()
    try:
        Decoder(network, transform=MODWT(sfreq=128), features=BandImages()).fit(noise_trials(n_times=1024))
        assert held
        assert all(array() is None for array in held)
    finally:
        gc.enable()
