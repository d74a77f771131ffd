import inspect
import threading
from dataclasses import replace

import numpy as np
import pytest
from builders import csp_decoder, noise_trials
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from wavemi import Decoder, InputError
from wavemi.data import Alignment, Segments
from wavemi.evaluation import Protocol
from wavemi.experiment import Experiment
from wavemi.features import BandCSP, Features, Signals
from wavemi.models import EstimatorClassifier
from wavemi.training.classifier import FitOptions
from wavemi.transforms import MODWT

TRIALS = noise_trials(12, n_times=48, sfreq=16)


def forest(**steps):
    return Decoder(EstimatorClassifier(RandomForestClassifier(2)), **steps)


def test_online_alignment_keeps_each_segment_in_its_place():
    steps = forest(features=Features(), segments=Segments(1), alignment="online")
    chosen = steps.encode(TRIALS).select(np.array([4, 5, 9, 11]))  # of the trials 1 and 3
    expected = Alignment().offline(TRIALS[[1, 3]]).signals.reshape(2, 3, 3, 16)[[0, 0, 1, 1], :, [1, 2, 0, 2]]
    np.testing.assert_allclose(steps.training_inputs(chosen).inputs(), expected, atol=1e-6)


def test_only_a_classifier_of_the_untransformed_signal_sees_the_waveform():
    choices = [{"features": Signals()}, {"features": BandCSP()}, {"transform": MODWT()}]
    assert [forest(**steps).sees_waveform for steps in choices] == [True, False, False]


@pytest.mark.parametrize("labels", [["left"] * 12, ["left", "right", ""] * 4])
def test_training_needs_all_labels_and_two_classes(labels):
    with pytest.raises(InputError, match="a label on every trial, and two or more classes"):
        forest().fit(replace(TRIALS, table=TRIALS.table.assign(label=labels)))


def test_the_seed_fixes_a_fit():
    first, again, other = (
        forest().fit(TRIALS, seed=seed).predict_proba(TRIALS).tolist() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_loaded_decoder_starts_its_first_session_afresh(tmp_path):
    decoder = Decoder(EstimatorClassifier(LogisticRegression()), alignment="online").fit(
        replace(TRIALS, tmin=0.5)
    )
    decoder.save(tmp_path / "decoder")
    np.testing.assert_array_equal(
        *(d.predict_proba(replace(TRIALS, tmin=0.5)) for d in (decoder, Decoder.load(tmp_path)))
    )


def test_the_released_methods_for_samples_still_work_but_are_not_shown():
    decoder = csp_decoder(alignment="online").copy()
    samples = decoder.encode(TRIALS)
    decoder.fit_samples(samples, samples.select(samples.ids[:0]), FitOptions())
    by_samples = decoder.classifier.predict_proba(decoder.inputs(samples))
    np.testing.assert_allclose(by_samples, csp_decoder(alignment="online").fit(TRIALS).predict_proba(TRIALS))
    assert (decoder.training_inputs(samples).input_shape, decoder.sees_waveform) == ((3,), False)
    shown = [
        name for name in dir(decoder) if name[0] != "_" and inspect.isroutine(getattr(Decoder, name, None))
    ]
    assert shown == ["fit", "load", "predict", "predict_proba", "prepare", "reset", "save", "stream"]


def test_a_subclass_keeps_its_own_names_and_what_cannot_be_copied():
    class Own(Decoder):
        def fit_samples(self, train, validation, options, cache=None):
            return super().fit_samples(train, validation, options, cache)

    own = Own(EstimatorClassifier(LogisticRegression()))
    own.pipeline, own.provenance, own.lock = "mine", "mine", threading.Lock()
    scores = [
        Experiment(TRIALS, d, Protocol("trial", n_folds=2)).run().predictions
        for d in (own, Decoder(own.classifier))
    ]
    assert scores[0].equals(scores[1])
    assert len(own.fit(TRIALS).stream(sfreq=16, ch_names=TRIALS.ch_names).push(TRIALS.signals[0])) == 1


def test_a_subclass_of_alignment_aligns_the_test_trials_too():
    class Unchanged(Alignment):
        def offline(self, trials):
            return trials

        online = offline

    found, expected = (
        csp_decoder(alignment=a).fit(TRIALS).predict_proba(TRIALS) for a in (Unchanged("online"), "none")
    )
    np.testing.assert_allclose(found, expected)


def test_no_validation_trials_are_as_good_as_none():
    np.testing.assert_array_equal(
        *(forest().fit(TRIALS, held).predict_proba(TRIALS) for held in (TRIALS[:0], None))
    )
