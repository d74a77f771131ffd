import numpy as np
import pytest

from wavemi.live.pseudo_online import Stretch, bits_per_answer, evaluate


def session(spans, onsets, labels):
    """A decision every second from 1 to 60. A span is a command's first and last second, and its class."""
    commands = np.full(60, -1)
    for first, last, command in spans:
        commands[first - 1 : last] = command
    return Stretch(np.arange(1.0, 61), np.maximum(commands, 0), commands, np.array(onsets), np.array(labels))


def test_the_figures_of_a_session_with_planted_commands():
    spans = [
        (12, 15, 1),  # right, after 2 s
        (23, 23, 1),  # wrong, after 3 s; the correction does not count
        (24, 24, 0),
        (28, 34, 0),  # a false activation, which is still on when the third trial comes
        (41, 44, 1),  # right, after 1 s
        (50, 50, 0),  # a false activation
    ]
    figures, curve = evaluate([session(spans, [10, 20, 30, 40], [1, 0, 0, 1])], ["a", "b"], 4, every=1)
    assert curve["accuracy"].tolist() == [0.5, 0.75, 1, 0.75, 1, 0.75]
    assert figures == pytest.approx(
        {
            "n_trials": 4,
            "accuracy_at_the_end": 1,
            "n_answered": 3,
            "answer_accuracy": 2 / 3,
            "median_seconds_to_answer": 2,
            "false_activations_a_minute": 2 * 60 / 44,
            "pause_seconds": 44,
            "bits_a_minute": 3 * 0.0817042,
        }
    )


def test_rest_is_no_command_and_its_trials_are_pauses():
    figures, _ = evaluate(
        [session([(1, 60, 2), (12, 13, 0), (22, 22, 1)], [10, 20], [0, 2])], ["a", "b", "rest"], 4, 1
    )
    assert (figures["n_trials"], figures["bits_a_minute"], figures["false_activations_a_minute"]) == (
        1,
        1,
        60 / 56,
    )


@pytest.mark.parametrize(
    ("accuracy", "n", "bits"), [(1, 4, 2), (0.9, 2, 0.531), (0.8, 4, 0.961), (0.3, 2, 0)]
)
def test_bits_follow_wolpaw(accuracy, n, bits):
    assert bits_per_answer(accuracy, n) == pytest.approx(bits, abs=1e-3)
