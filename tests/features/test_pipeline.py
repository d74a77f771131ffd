from dataclasses import replace

import numpy as np
from builders import noise_trials

from wavemi.data import Cache, Segments
from wavemi.features import Features
from wavemi.features.encoding import Encoding, Finishing
from wavemi.features.pipeline import Pipeline, Step

TRIALS = noise_trials(12, n_times=48, sfreq=16)
SEGMENTS = TRIALS.signals.reshape(12, 3, 3, 16).transpose(0, 2, 1, 3).reshape(36, 3, 16)


class Scaling(Step):
    """A fitted step before the transform, as a spatial filter is."""

    def fit(self, samples):
        self.peak_ = samples.array[samples.rows].max()

    def apply(self, samples):
        return replace(samples, array=samples.array / self.peak_)


def test_a_new_fitted_step_sees_the_training_trials_alone_and_what_follows_runs_in_the_fold(tmp_path):
    cache, scaling, features = Cache(tmp_path), Scaling(), Features()
    pipeline = Pipeline(scaling, Encoding(Segments(1), None, features, cache), Finishing(features))
    samples = pipeline.numbered(pipeline.samples(TRIALS))
    assert (len(samples), samples.per_trial, cache.entries()) == (36, 3, [])

    rows = np.argsort(TRIALS.signals.max(axis=(1, 2)))[:6]
    is_train, peak = np.isin(samples.trial_index, rows), TRIALS.signals[rows].max()
    train, test = pipeline.fit(samples.select(is_train)), pipeline.inputs(samples.select(~is_train))
    assert scaling.peak_ == peak < TRIALS.signals.max()
    np.testing.assert_allclose(train.inputs(), SEGMENTS[is_train] / peak)
    np.testing.assert_allclose(test.inputs(), SEGMENTS[~is_train] / peak)
    assert [entry.name[:4] for entry in cache.entries()] == ["fold"] * 2


def test_all_before_the_first_fitted_step_is_computed_once(tmp_path):
    cache, features = Cache(tmp_path), Features()
    pipeline = Pipeline(Encoding(Segments(1), None, features, cache), Finishing(features))
    samples = pipeline.samples(TRIALS)
    for fold in np.arange(36).reshape(2, 18):
        np.testing.assert_array_equal(pipeline.fit(samples.select(fold)).inputs(), SEGMENTS[fold])
    assert len(cache.entries()) == 1
