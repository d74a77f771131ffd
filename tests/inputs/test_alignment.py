from dataclasses import replace

import numpy as np
import pytest
from builders import noise_trials
from scipy.linalg import fractional_matrix_power

from wavemi.data import Alignment
from wavemi.features import covariances


@pytest.fixture
def sessions():
    trials = noise_trials(session=np.repeat([1, 2], 12))
    mixing = np.random.default_rng(1).standard_normal((2, 3, 3)).repeat(12, axis=0)
    return replace(trials, signals=(mixing @ trials.signals).astype(np.float32))


def online(training):
    alignment = Alignment("online")
    alignment.fit(training)
    return alignment


def test_offline_makes_each_sessions_mean_covariance_the_identity(sessions):
    aligned = covariances(Alignment("offline").offline(sessions).signals)
    np.testing.assert_allclose([aligned[:12].mean(0), aligned[12:].mean(0)], [np.eye(3)] * 2, atol=1e-4)


def test_online_whitens_by_the_reference_and_the_trials_so_far(sessions):
    matrices = covariances(sessions.signals.astype(float))
    mean = (4 * matrices[:12].mean(0) + matrices[12:15].sum(0)) / 7
    expected = fractional_matrix_power(mean, -0.5) @ sessions.signals[14]
    np.testing.assert_allclose(online(sessions[:12]).online(sessions[12:]).signals[2], expected, atol=1e-4)


def test_online_state_carries_over_calls_until_it_is_reset(sessions):
    alignment = online(sessions[:12])
    at_once = alignment.online(sessions[12:]).signals
    assert not np.allclose(alignment.online(sessions[12:]).signals, at_once, atol=1e-3)
    alignment.reset()
    one_by_one = np.concatenate([alignment.online(sessions[i]).signals for i in range(12, 24)])
    np.testing.assert_allclose(one_by_one, at_once, atol=1e-5)


def test_directions_without_signal_stay_empty(sessions):
    referenced = replace(sessions, signals=sessions.signals - sessions.signals.mean(axis=1, keepdims=True))
    aligned = Alignment("offline").offline(referenced).signals
    np.testing.assert_allclose(np.linalg.eigvalsh(covariances(aligned[:12]).mean(0)), [0, 1, 1], atol=1e-3)
