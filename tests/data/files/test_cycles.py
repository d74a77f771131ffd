"""Random protocols, whose classes and trials must follow from their markers' order alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wavemi.data.files.classes import label
from wavemi.data.files.layout import Layout
from wavemi.data.files.markers import cue_list
from wavemi.data.files.plausibility import doubts
from wavemi.data.files.pooling import is_slip
from wavemi.data.recording import Recording

SEEDS = st.integers(0, 2**32 - 1)
PROPERTY = settings(max_examples=60, deadline=None, derandomize=True)


def read(events, **layout):
    """The trials as (seconds, class), and whether training would stop."""
    onsets, markers = zip(*events, strict=True)
    signals = np.zeros((1, 1, int(max(onsets)) + 10))
    recording = label(
        Recording("rec", signals, 1.0, ("C3",), cue_list(onsets, markers)), None, Layout(**layout)
    )
    trials = recording.cues.dropna(subset="label")
    stops = any(doubt.stops for doubt in doubts(recording, None, (0, 4)))
    return list(zip(trials["onset"], trials["label"], strict=True)), stops


def protocol(rng, n_classes, n_before, n_after, order="shuffled"):
    """The cues of the classes, the steps around them, and 20 further codes."""
    codes = [str(code) for code in rng.permutation(np.arange(1, 250))]
    n_trials = n_classes * int(rng.integers(8, 20))
    chosen = {
        "shuffled": rng.permutation(n_trials) % n_classes,
        "in turn": np.arange(n_trials) % n_classes,
        "in blocks": np.arange(n_trials) * n_classes // n_trials,
    }[order]
    onsets = 10 + np.cumsum(rng.uniform(10, 12, n_trials))
    shifts = [*-rng.uniform(0, 3, n_before), *rng.uniform(0.01, 5, n_after)]
    steps = list(zip(shifts, [codes[9], *rng.choice(codes[10:14], 5)], strict=False))  # some come twice
    cues = [(t, codes[i]) for t, i in zip(onsets, chosen, strict=True)]
    return cues, [(t + shift, step) for t in onsets for shift, step in steps], codes[20:40]


@PROPERTY
@given(
    SEEDS,
    st.integers(2, 6),
    st.integers(0, 3),
    st.integers(1, 3),
    st.sampled_from(["shuffled", "in turn", "in blocks"]),
)
def test_the_markers_that_take_turns_are_the_classes(seed, n_classes, n_before, n_after, order):
    rng = np.random.default_rng(seed)
    cues, steps, other = protocol(rng, n_classes, n_before, n_after, order)
    remarks = [(0, other[0]), (cues[-1][0] + 7, other[1]), *((t - 4, other[2]) for t, _ in cues[::10])]
    assert read(cues + steps + remarks) == (cues, False)


@PROPERTY
@given(SEEDS, st.integers(2, 4))
def test_a_lost_marker_and_a_trial_that_was_broken_off_change_nothing_else(seed, n_classes):
    rng = np.random.default_rng(seed)
    cues, steps, _ = protocol(rng, n_classes, 2, 1)
    del cues[rng.integers(len(cues))], steps[rng.integers(len(steps))]
    trials, stops = read(cues + steps)
    assert trials == cues or (stops and len(cues) < 26)


@PROPERTY
@given(SEEDS, st.integers(2, 5))
def test_classes_without_steps_all_stay(seed, n_classes):
    cues, _, _ = protocol(np.random.default_rng(seed), n_classes, 0, 0)
    assert read(cues) == (cues, False)


@PROPERTY
@given(SEEDS, st.integers(2, 3), st.integers(10, 15))
def test_a_marker_that_opens_each_block_never_passes_as_a_class(seed, n_classes, n_in_a_block):
    classes = np.random.default_rng(seed).permutation(4 * n_in_a_block) % n_classes
    cues = [(20.0 + 10 * i, str(y + 1)) for i, y in enumerate(classes)]
    trials, stops = read(cues + [(t - 5, "50") for t, _ in cues[::n_in_a_block]])
    assert stops or trials == cues


@PROPERTY
@given(
    SEEDS,
    st.integers(2, 4),
    st.integers(0, 2),
    st.floats(0.6, 1),
    st.sampled_from(["shuffled", "in blocks"]),
)
def test_a_class_that_is_announced_is_one_trial(seed, n_classes, n_steps, lead, order):
    cues, steps, _ = protocol(np.random.default_rng(seed), n_classes, 0, n_steps, order)
    assert read(cues + steps + [(t - lead, code) for t, code in cues]) == (cues, False)


@PROPERTY
@given(SEEDS, st.floats(1.2, 5.5))
@pytest.mark.slow
def test_a_class_that_may_also_mark_the_end_of_its_task_is_a_question(seed, length):
    cues, _, _ = protocol(np.random.default_rng(seed), 4, 0, 0)
    events = cues + [(t + length, code) for t, code in cues]
    assert read(events)[1]
    assert read(events, occurrence=1) == (cues, False)
    assert read(events, occurrence="all") == (sorted(events), False)
    assert len(read(events, check=False)[0]) == len(events)


@PROPERTY
@given(SEEDS, st.integers(0, 2), st.booleans())
def test_a_second_place_with_turns_is_a_question(seed, n_steps, follows_the_class):
    rng = np.random.default_rng(seed)
    cues, steps, other = protocol(rng, 2, n_steps + (not follows_the_class), 0)
    second = pd.factorize(np.array([code for _, code in cues]))[0]
    second = second if follows_the_class else rng.permutation(second)
    assert read(cues + steps + [(t + 5, other[i]) for (t, _), i in zip(cues, second, strict=True)])[1]


@PROPERTY
@given(SEEDS)
def test_a_class_that_comes_back_as_feedback_is_a_question(seed):
    rng = np.random.default_rng(seed)
    cues, _, _ = protocol(rng, 3, 0, 0)
    codes = [code for _, code in cues]
    events = cues + [(t + 4, code if rng.random() < 0.6 else rng.choice(codes)) for t, code in cues]
    events += [(t - 2, "fixation") for t, _ in cues]
    assert read(events)[1]
    assert read(events, occurrence=1) == (cues, False)


@pytest.mark.parametrize("length", [3, 5, 8])
def test_a_row_of_trials_of_one_class_is_not_one_trial(length):
    classes = np.random.default_rng(0).permutation(12) % 2
    cues = [(100.0 * block + 6 * i, str(y + 1)) for block, y in enumerate(classes) for i in range(length)]
    assert read(cues) == (cues, False)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [("rigth", True), ("righ", True), ("rightt", True), ("roght", True), ("right2", False), ("rest", False)],
)
def test_a_slip_is_one_key(typed, expected):
    assert is_slip(typed, "right") == expected
