import pickle
from functools import cache

import mne
import numpy as np
import pytest
from builders import csp_decoder
from hypothesis import given, settings
from hypothesis import strategies as st

from wavemi import Decoder
from wavemi.data import Preprocess, Segments, Simulated
from wavemi.decoding.stream import Decisions
from wavemi.errors import InputError
from wavemi.features import Images
from wavemi.live.policy import Policy
from wavemi.models import NetworkClassifier, ShallowCNN, Training, WaveletNet
from wavemi.transforms import CWT

SOURCE = Simulated(n_subjects=1, n_sessions=1, n_runs=1, n_trials=16, channels="cross", tmin=0.5, tmax=2.5)
RECORDING = next(SOURCE.recordings())
NAMES, SIGNAL = RECORDING.ch_names, RECORDING.signals[0, :, : 20 * 128] + 300 * np.arange(15)[:, None]
BAND = {"highpass": 8, "lowpass": 30, "causal": True}


def network(kind=WaveletNet, **options):
    return Decoder(NetworkClassifier(kind, Training(max_epochs=1)), **options)


@cache
def decoder(name):
    if name == "pretrained":
        return Decoder.load(name)
    method, preprocess = {
        "csp": (csp_decoder(), BAND),
        "aligned": (network(alignment="online"), BAND | {"notch": 50}),
        "average reference": (csp_decoder(alignment="online"), BAND | {"reference": "average"}),
        "far reference": (csp_decoder(), BAND | {"reference": ["Fp1", "Fp2"]}),
        "images": (
            network(ShallowCNN, transform=CWT(128, range(8, 30)), features=Images(), segments=Segments(1)),
            {},
        ),
        "lowpass": (network(), {"lowpass": 30, "causal": True}),
        "resampled": (network(alignment="online"), BAND | {"resample": 80}),
        "zero phase": (csp_decoder(), BAND | {"causal": False}),
    }[name]
    return method.fit(SOURCE.load(Preprocess(**preprocess)))


def streamed(name, chunks, sfreq=128, every=0.3):
    stream = decoder(name).stream(sfreq=sfreq, ch_names=NAMES, every=every)
    parts = [stream.push(chunk) for chunk in chunks]
    return Decisions(*(np.concatenate([getattr(p, key) for p in parts]) for key in vars(parts[0])))


def from_a_file(name, signal, sfreq=128, every=0.3):
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(list(NAMES), sfreq, "eeg"), verbose="error")
    decoder(name).reset()
    return decoder(name).predict_proba(raw, every=every)


@pytest.mark.parametrize(
    "name", ["csp", "aligned", "average reference", "far reference", "images", "lowpass"]
)
@pytest.mark.parametrize("every", [0.3, 2.5])
def test_the_decisions_are_those_of_predict(name, every):
    signal = SIGNAL.copy()
    signal[NAMES.index("F7")] = 5  # an average reference must leave a flat channel out
    decisions = streamed(name, np.array_split(signal, 50, axis=1), every=every)
    np.testing.assert_allclose(decisions.probabilities, from_a_file(name, signal, every=every), atol=1e-4)
    np.testing.assert_allclose(decisions.times, 2 + every * np.arange(len(decisions)), atol=0.5 / 128)
    assert decisions.valid.all()
    assert decisions.probabilities.std() > 1e-3


@pytest.mark.parametrize("name", ["resampled", "pretrained"])
@pytest.mark.parametrize(("sfreq", "every"), [(128, 0.3), (64, 0.1), (256, 4.5)])
def test_with_resampling_they_are_too_and_come_half_a_filter_later(name, sfreq, every):
    decisions, expected = streamed(name, [SIGNAL], sfreq, every), from_a_file(name, SIGNAL, sfreq, every)
    assert 0 <= len(expected) - len(decisions) <= 2
    np.testing.assert_allclose(decisions.probabilities, expected[: len(decisions)], atol=1e-3)
    needed = round((decisions.times[0] + 10 / min(sfreq, 80)) * sfreq)
    assert [len(streamed(name, [SIGNAL[:, :n]], sfreq, every)) for n in (needed - 4, needed)] == [0, 1]


SHORT = SIGNAL[:, :800]
PROPERTY = settings(max_examples=15, deadline=None, derandomize=True, database=None)


@PROPERTY
@given(
    st.sampled_from(["aligned", "resampled"]),
    st.lists(st.integers(0, 800), max_size=30),
    st.integers(0, 1200),
)
def test_the_chunks_change_nothing(name, cuts, hole):
    signal = SHORT.copy()
    signal[:, hole : hole + 3] = np.nan
    whole, pieces = streamed(name, [signal]), streamed(name, np.split(signal, sorted(cuts), axis=1))
    for key, values in vars(whole).items():
        np.testing.assert_array_equal(getattr(pieces, key), values)


@PROPERTY
@given(
    st.sampled_from(["average reference", "resampled"]),
    st.integers(300, 700),
    st.sampled_from([0, 3, np.nan]),
)
def test_no_later_sample_changes_a_decision(name, n, factor):
    early, changed = (
        streamed(name, [SHORT[:, :n]]),
        streamed(name, [np.hstack([SHORT[:, :n], factor * SHORT[:, n:]])]),
    )
    assert early.times[-1] > n / 128 - 0.3 - 10 / 80
    np.testing.assert_array_equal(changed.probabilities[: len(early)], early.probabilities)


@pytest.mark.parametrize("name", ["aligned", "resampled", "far reference"])
@pytest.mark.parametrize(
    ("rows", "value", "fault"),
    [
        ("C3", np.nan, "missing samples"),
        ("C3", -np.inf, "missing samples"),
        ("C3", 1e30, "jump"),
        (None, None, "no signal"),
    ],
)
def test_a_bad_stretch_is_marked_and_leaves_nothing_behind(name, rows, value, fault):
    signal = SIGNAL.copy()
    if rows is None:
        signal[:, 800:900] = signal[:, 799:800]
    else:
        signal[NAMES.index(rows), 800:900] = value
        signal[NAMES.index(rows), 900:] += 1e5  # the electrode comes back with another offset
    clean, decisions = streamed(name, [SIGNAL]), streamed(name, [signal])
    touched, far = (decisions.times > 6.4) & (decisions.times < 9), abs(decisions.times - 7.7) > 1.7
    assert set(decisions.faults[touched]) == {fault}
    assert (decisions.probabilities[touched] == 0.5).all()
    assert decisions.valid[far].all()
    tolerance = 1e-4 if name == "far reference" else 0.1  # a running alignment lacks the marked windows
    np.testing.assert_allclose(decisions.probabilities[-10:], clean.probabilities[-10:], atol=tolerance)


def test_channels_are_matched_by_name_and_the_others_may_hold_anything():
    stream = decoder("csp").stream(
        sfreq=128, ch_names=["aux", "aux", *(n.upper() for n in NAMES[::-1])], every=0.3
    )
    decisions = stream.push(np.vstack([np.full((2, 800), np.nan), SHORT[::-1]]))
    np.testing.assert_array_equal(decisions.probabilities, streamed("csp", [SHORT]).probabilities)


def test_skipping_keeps_the_filters_and_the_times():
    stream, expected = decoder("csp").stream(sfreq=128, ch_names=NAMES, every=0.3), streamed("csp", [SHORT])
    n_skipped, rest = stream.skip(SHORT[:, :600]), stream.push(SHORT[:, 600:])
    np.testing.assert_array_equal(rest.probabilities, expected.probabilities[n_skipped:])


def test_its_state_does_not_grow():
    stream, sizes = decoder("pretrained").stream(sfreq=128, ch_names=NAMES, every=0.5, tmax=2), []
    for _ in range(4):
        for chunk in np.split(SIGNAL, 40, axis=1):
            stream.push(chunk)
        sizes.append(len(pickle.dumps(stream)))
    assert max(sizes) - min(sizes) < 100


def test_zero_phase_filters_become_causal_with_a_warning(caplog):
    assert streamed("zero phase", [SHORT]).valid.all()
    assert "preprocess.causal=true" in caplog.text


def test_a_decoder_that_needs_the_whole_recording_gives_the_command_of_one_that_fits(train):
    trained = Decoder.load(
        train(
            "experiment=csp_lda",
            "budget=smoke",
            "alignment=offline",
            "preprocess.interpolate=true",
            "refit=true",
        )
    )
    with pytest.raises(InputError, match="interpolation and offline alignment") as error:
        trained.stream(sfreq=128, ch_names=NAMES)
    fitting = Decoder.load(train(*str(error.value).partition("wavemi train ")[2].split()))
    assert fitting.stream(sfreq=128, ch_names=NAMES).push(SHORT).valid.all()


@pytest.mark.parametrize(
    ("options", "samples", "message"),
    [
        ({"ch_names": ["C3"]}, SHORT, "Missing channel FCz"),
        ({"ch_names": [*NAMES, "c3"]}, SHORT, "More than one channel is named C3"),
        ({"sfreq": 0}, SHORT, "positive number of Hz"),
        ({"every": 0.001}, SHORT, "must slide by"),
        ({"tmax": 3}, SHORT, "window is fixed"),
        ({}, SHORT.T, r"shape \(15, n_samples\)"),
    ],
)
def test_mistakes_are_named(options, samples, message):
    with pytest.raises(InputError, match=message):
        decoder("csp").stream(**{"sfreq": 128, "ch_names": NAMES} | options).push(samples)


def test_a_policy_smooths_abstains_and_forgets_at_a_fault():
    first = np.array([0.5, 1.0, 1.0, 0.5, 1.0])
    decisions = Decisions(np.arange(5.0), np.c_[first, 1 - first], np.array(["", "", "", "jump", ""]))
    smoothed, commands = Policy(smooth=1 / np.log(2), threshold=0.8)(decisions)
    np.testing.assert_allclose(smoothed[:, 0], [0.5, 0.75, 0.875, 0.5, 0.75])
    assert commands.tolist() == [-1, -1, 0, -1, -1]
