from dataclasses import replace

import numpy as np
import pytest
from builders import noise_trials
from scipy.linalg import fractional_matrix_power

from wavemi import InputError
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


@pytest.mark.parametrize("method", ["offline", "online"])
def test_two_subjects_sessions_of_the_same_name_are_aligned_apart(sessions, method):
    people = replace(sessions, table=sessions.table.assign(subject=sessions.table["session"], session="1"))
    for trials in (people, sessions):
        together = getattr(online(sessions[:6]), method)(trials).signals
        np.testing.assert_allclose(
            together[12:], getattr(online(sessions[:6]), method)(trials[12:]).signals, atol=1e-5
        )


@pytest.mark.parametrize(
    ("subject", "session", "rows"), [("a", "1", slice(6)), ("a", "new", slice(12)), ("new", "1", slice(24))]
)
def test_the_reference_is_that_of_the_session_else_of_the_subject_else_of_all(
    sessions, subject, session, rows
):
    table = sessions.table.assign(subject=np.repeat(["a", "b"], 12), session=np.repeat(list("1212"), 6))
    alignment = online(sessions[:3])
    alignment.online(replace(sessions[0], table=table[:1]))
    alignment.fit(replace(sessions, table=table))  # which also forgets what it has seen
    matrices = covariances(sessions.signals.astype(float))
    expected = (
        fractional_matrix_power((4 * matrices[rows].mean(0) + matrices[0]) / 5, -0.5) @ sessions.signals[0]
    )
    new = replace(sessions[0], table=table[:1].assign(subject=subject, session=session))
    np.testing.assert_allclose(alignment.online(new).signals[0], expected, atol=1e-4)


@pytest.mark.parametrize("gain", [1e-6, 1e6])
def test_alignment_does_not_depend_on_the_unit(sessions, gain):
    scaled = replace(sessions, signals=gain * sessions.signals)
    np.testing.assert_allclose(
        Alignment().offline(scaled).signals, Alignment().offline(sessions).signals, atol=1e-3
    )


@pytest.mark.parametrize("settings", [{"mode": "onlin"}, {"prior": -1}])
def test_a_wrong_setting_is_refused(settings):
    with pytest.raises(InputError, match="alignment"):
        Alignment(**settings)


@pytest.mark.parametrize("row", [0, 1, 40])
@pytest.mark.parametrize("mode", ["online", "offline"])
def test_one_strong_channel_in_one_trial_changes_no_later_trial(row, mode):
    def aligned(trials):
        alignment = Alignment(mode)
        alignment.references_ = {}  # as in the pretrained decoder, whose first trial has nothing before it
        return getattr(alignment, mode)(trials).signals

    trials = noise_trials(48, 9)
    signals = trials.signals.copy()
    signals[row, 0] *= 6
    without = aligned(trials[np.arange(48) != row])
    np.testing.assert_allclose(aligned(replace(trials, signals=signals))[row + 1 :], without[row:], atol=1e-5)
