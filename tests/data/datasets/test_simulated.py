import mne
import numpy as np
import pytest
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from wavemi.data.datasets import Simulated
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.errors import InputError

SIX = ["left_hand", "right_hand", "feet", "tongue", "hands", "rest"]


@pytest.fixture(scope="module")
def trials():
    return Simulated().load()


def band_power(trials, channels=("C3", "C4")):
    freqs, power = welch(trials.pick(channels).signals, trials.sfreq, nperseg=int(trials.sfreq))
    return np.log(
        np.hstack([power[..., (freqs >= a) & (freqs < b)].mean(-1) for a, b in [(8, 14), (16, 28)]])
    )


def score(trials, features, *steps):
    model, subjects = make_pipeline(*steps, LinearDiscriminantAnalysis()), trials.table["subject"].to_numpy()
    masks = [subjects == subject for subject in set(subjects)]
    return np.mean([cross_val_score(model, features[m], trials.labels[m], cv=3).mean() for m in masks])


def test_the_default_is_balanced_and_labelled_as_simulated(trials):
    assert trials.signals.shape == (432, 15, 512)
    assert trials.origin.simulated
    assert set(trials.table.groupby(["subject", "session", "run", "label"]).size()) == {12}


def test_csp_finds_it_as_hard_as_a_good_subject():
    trials = Simulated().load(Preprocess(8, 30))
    with mne.use_log_level("error"):
        assert 0.85 <= score(trials, trials.signals.astype(float), mne.decoding.CSP(4)) <= 0.95


def test_mu_and_beta_weaken_opposite_the_hand(trials):
    power = band_power(trials)
    left_less_right = power[trials.labels == 0].mean(0) - power[trials.labels == 1].mean(0)
    assert np.sign(left_less_right).tolist() == [1, -1, 1, -1]
    assert score(trials, power) > 0.8


@pytest.mark.parametrize("settings", [{"effect": 0}, {"tmin": -2.5, "tmax": 0}])
def test_chance_without_an_effect_or_before_the_cue(settings):
    trials = Simulated(**settings).load()
    assert len(trials) == 432
    assert score(trials, band_power(trials)) == pytest.approx(0.5, abs=0.07)


def test_only_gaze_lets_the_eyes_tell_the_class(trials):
    def from_eyes(trials):
        return score(trials, trials.pick("eyes").signals.mean(axis=-1))

    assert from_eyes(trials) < 0.57
    assert from_eyes(Simulated(gaze=1, effect=0, n_subjects=1).load()) > 0.95


def test_six_classes_can_be_told_apart():
    trials = Simulated(classes=SIX, n_subjects=1, n_runs=6).load()
    assert trials.class_names == tuple(SIX)
    assert score(trials, band_power(trials, trials.ch_names)) > 0.4


def test_the_flagged_trials_are_those_with_a_blink(trials):
    peaks, flagged = trials.pick("Fp1").signals.max(axis=(1, 2)), trials.table["artifact"].to_numpy()
    assert peaks[flagged].min() > np.percentile(peaks[~flagged], 99)


def test_the_halves_of_a_trial_resemble_each_other_across_channels(trials):
    one = trials[trials.table["subject"] == "1"]
    halves = (one.pick("Fz").signals[:, 0, :256], one.pick("Pz").signals[:, 0, 256:])
    early, late = (np.log(welch(half, 128, nperseg=64)[1][:, 18:22].mean(1)) for half in halves)
    assert np.corrcoef(early, late)[0, 1] > 0.4


def test_a_subject_depends_on_the_seed_and_not_on_the_others(trials):
    alone = Simulated(subjects=[2]).load().signals
    np.testing.assert_array_equal(alone, trials[trials.table["subject"] == "2"].signals)
    assert not np.allclose(alone, Simulated(subjects=[2], seed=1).load().signals)


@pytest.mark.parametrize(
    "settings", [{"subjects": [4]}, {"classes": ["nose"]}, {"n_runs": 0}, {"n_trials": 2.5}, {"effect": "a"}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=r"Unknown|must be"):
        Simulated(**settings).load()
