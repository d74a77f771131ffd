import json

import mne
import numpy as np
import pandas as pd
import pytest

from wavemi._support.settings import settings_of
from wavemi.cache.store import Cache
from wavemi.data.datasets import PhysioNet, Simulated
from wavemi.data.notes import Notes
from wavemi.data.preprocessing import cleaning
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.errors import InputError

TIMES = np.arange(2500) / 250
NOISE = np.random.default_rng(0).normal(0, 10, (2, 4, 2500))


def recording(signals, names=("C3", "Cz", "C4", "M1"), sfreq=250.0, **fields):
    signals = np.array(signals, ndmin=3)
    return Recording("x.edf", signals, sfreq, tuple(names[: signals.shape[1]]), pd.DataFrame(), **fields)


def apply(preprocess, recording, cache=None):
    notes = Notes()
    notes.begin(recording.name)
    return preprocess.apply(recording, cache=cache, notes=notes).signals, " ".join(notes.lines())


def sine(frequency, times=TIMES):
    return np.sin(2 * np.pi * frequency * times)


@pytest.mark.parametrize("band", [(8, 30), (4, None), (None, 20)])
def test_the_filter_equals_mnes(band):
    expected = mne.filter.filter_data(NOISE, 250, *band, method="iir", verbose="error")
    np.testing.assert_allclose(apply(Preprocess(*band), recording(NOISE))[0], expected, atol=0.02)


@pytest.mark.parametrize(("causal", "gain"), [(False, 0.5), (True, 0.5**0.5)])
def test_the_gain_at_an_edge_is_butterworths(causal, gain):
    signals, _ = apply(Preprocess(8, 30, causal=causal), recording(sine(8)))
    assert signals[..., 1000:1500].std() * 2**0.5 == pytest.approx(gain, abs=0.01)


@pytest.mark.parametrize(("settings", "level"), [({"highpass": 1}, 0), ({"lowpass": 30, "notch": 50}, 5e4)])
def test_a_causal_filter_ignores_the_future_and_the_offset(settings, level):
    step = 5e4 + 100.0 * (TIMES >= 5)
    signals, _ = apply(Preprocess(causal=True, **settings), recording(step))
    assert (signals[..., :1250] == level).all()
    assert np.ptp(signals[..., 1250:]) > 50


def test_notches_remove_the_mains_and_nothing_else():
    signals, notes = apply(Preprocess(notch=[50, 100, 150]), recording(sine(10) + sine(50) + sine(100)))
    np.testing.assert_allclose(signals[0, 0, 500:-500], sine(10)[500:-500], atol=0.01)
    assert notes == "Skipped the 150 Hz notch: the Nyquist frequency is 125 Hz."


def test_edges_beyond_nyquist():
    signals, notes = apply(Preprocess(8, 125), recording(NOISE))
    np.testing.assert_array_equal(signals, apply(Preprocess(8), recording(NOISE))[0])
    assert "Skipped the 125 Hz lowpass" in notes
    with pytest.raises(InputError, match=r"x.edf .* 125 Hz \(Nyquist\)"):
        apply(Preprocess(125), recording(NOISE))


@pytest.mark.parametrize("sfreq", [100, 128, 512])
def test_resampling_keeps_time_and_offset_and_does_not_alias(sfreq):
    signals, _ = apply(Preprocess(resample=sfreq), recording(2e4 + sine(7) + (sfreq < 250) * sine(90)))
    expected = 2e4 + sine(7, np.arange(10 * sfreq) / sfreq)
    np.testing.assert_allclose(signals[0, 0, 50:-50], expected[50:-50], atol=0.02)


@pytest.mark.parametrize(
    ("reference", "rows"), [("Average", [0, 1, 2, 3]), ("m1", [3]), (["c3", "c4"], [0, 2])]
)
def test_the_reference_sees_channels_that_are_not_kept(reference, rows):
    kept = Preprocess(reference=reference).apply(recording(NOISE), ["Cz"])
    np.testing.assert_allclose(kept.signals[:, 0], NOISE[:, 1] - NOISE[:, rows].mean(axis=1), atol=1e-4)


def test_the_average_leaves_out_bad_channels():
    signals, _ = apply(Preprocess(reference="average"), recording(NOISE, bads=("M1",)))
    np.testing.assert_allclose(signals[:, :3].sum(axis=1), 0, atol=1e-4)


@pytest.fixture(scope="module")
def run():
    return next(Simulated(n_trials=8).recordings())


def test_marked_flat_and_outlying_electrodes_are_rebuilt_as_mne_does(run):
    signals = np.concatenate([run.signals, np.zeros_like(run.signals[:, :1])], axis=1)
    names, bads = (*run.ch_names, "FAF5"), ["FCz", "C3", "CPz"]
    signals[:, names.index("C3")] = 7
    signals[:, names.index("CPz")] *= 30
    repaired, notes = apply(Preprocess(interpolate=True), recording(signals, names, bads=("FCz",)))
    assert "Interpolated bad electrodes: FCz, C3, CPz." in notes
    assert "electrode positions: FAF5." in notes

    raw = mne.io.RawArray(run.signals[0], cleaning._info(run.ch_names, 128), verbose="error")
    raw.info["bads"] = bads
    expected = raw.interpolate_bads(origin=(0, 0, 0.04), verbose="error").get_data()
    np.testing.assert_allclose(repaired[0, :-1], expected, atol=1e-3)
    assert np.corrcoef(repaired[0, names.index("FCz")], run.signals[0, names.index("FCz")])[0, 1] > 0.9


def test_healthy_electrodes_are_left_alone(run):
    signals, notes = apply(Preprocess(interpolate=True), run)
    np.testing.assert_array_equal(signals, run.signals)
    assert not notes


@pytest.mark.slow
@pytest.mark.parametrize("n_stretches", [1, 10])
def test_ica_removes_planted_blinks_and_is_fitted_once(run, n_stretches, tmp_path, monkeypatch, titles):
    pytest.importorskip("mne_icalabel")
    times = np.arange(6400) / 128
    blinks = np.exp(-0.5 * ((times % 2.7 - 1) / 0.08) ** 2)
    pattern = np.array([150, 150, 60, 60, 45, 20, 20, 20, 8, 8, 8, 3, 3, 3, 0])
    signals = (
        (run.signals[0, :, :6400] + np.outer(pattern, blinks)).reshape(15, n_stretches, -1).swapaxes(0, 1)
    )
    dirty, cache = recording(signals, run.ch_names, 128.0), Cache(tmp_path)
    clean, notes = apply(Preprocess(ica=0.05), dirty, cache)
    assert any(title.startswith("ICA of") for title in titles)
    assert "components removed" in notes
    assert abs(np.corrcoef(clean[:, 0].ravel(), blinks)[0, 1]) < 0.3
    c3 = (signals - signals.mean(axis=1, keepdims=True))[:, 8].ravel()
    assert np.corrcoef(clean[:, 8].ravel(), c3)[0, 1] > 0.7
    if n_stretches == 1:
        np.testing.assert_array_equal(clean, apply(Preprocess(ica=0.05), dirty)[0])

    monkeypatch.setattr(cleaning, "_components", lambda *_: pytest.fail("fitted again"))
    np.testing.assert_array_equal(clean, apply(Preprocess(ica=0.05), dirty, cache)[0])
    apply(Preprocess(8, 30, ica=0.01), dirty, cache)


@pytest.mark.real
def test_interpolation_finds_nothing_to_repair_in_a_good_real_run(real_data):
    (run,) = PhysioNet.read_file(real_data / "physionet" / "S001" / "S001R04.edf")
    assert apply(Preprocess(interpolate=True), run)[1] == ""


@pytest.mark.parametrize(
    "settings", [{"notch": [50, 100], "reference": ["m1", "m2"]}, {"notch": 50, "ica": 0.05}]
)
def test_settings_survive_json(settings):
    preprocess = Preprocess(8, 30, **settings)
    assert Preprocess(**json.loads(json.dumps(settings_of(preprocess)))) == preprocess != Preprocess(8, 30)


@pytest.mark.parametrize(
    "settings",
    [
        {"highpass": 30, "lowpass": 8},
        {"highpass": 60, "resample": 100},
        {"lowpass": "30 Hz"},
        {"notch": [50, -1]},
        {"ica": True},
        {"causal": "no"},
        {"reference": "Oz"},
        {"reference": "average"},
        {"ica": 0.05},
    ],
)
def test_impossible_settings_name_their_key(settings):
    with pytest.raises(InputError, match=r"preprocess\.\w+"):
        Preprocess(**settings).apply(recording(NOISE[:, :1]))
