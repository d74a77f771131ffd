import numpy as np
import pytest

from wavemi.data import Trials
from wavemi.reports import class_maps


def noise(n_trials, ch_names, sfreq=128, n_times=256, **columns):
    signals = np.random.default_rng(0).standard_normal((n_trials, len(ch_names), n_times))
    labels = np.arange(n_trials) % 2
    return Trials.from_arrays(
        signals, labels, sfreq=sfreq, ch_names=ch_names, class_names=["a", "b"], **columns
    )


def test_a_planted_rhythm_shows_at_its_class_channel_frequency_and_time():
    trials = noise(60, ["Fp1", "C4", "mystery", "C3"], tmin=-1)
    trials.signals[::2, 1, 128:] += 3 * np.sin(2 * np.pi * 10 * np.arange(128) / 128)
    before = trials.signals.copy()
    maps = class_maps(trials)
    label, channel, row, column = np.unravel_index(maps["map_power"].argmax(), maps["map_power"].shape)
    assert (label, maps["map_channels"][channel], maps["map_freqs"][row]) == (0, "C4", 10)
    assert maps["map_times"][column] > 0
    assert list(maps["scalp_channels"]) == ["Fp1", "C4", "C3"]
    assert np.unravel_index(maps["scalp_power"].argmax(), (2, 2, 3)) == (0, 0, 1)
    np.testing.assert_array_equal(trials.signals, before)


def test_twice_the_amplitude_is_six_decibels_whatever_the_subjects_gains():
    trials = noise(1400, ["C3"], subject=np.arange(1400) // 700)
    trials.signals[::2] *= 2
    trials.signals[700:] *= 1000
    maps = class_maps(trials)
    for key in ("map_power", "scalp_power"):
        assert [power.mean() for power in maps[key]] == pytest.approx([3.01, -3.01], abs=0.15)


@pytest.mark.parametrize(("sfreq", "n_times"), [(10, 40), (2048, 2048), (250, 5)])
def test_any_rate_and_length_and_a_flat_channel(sfreq, n_times):
    trials = noise(4, ["C3", "x"], sfreq, n_times)
    trials.signals[:, 0] = 0
    maps = class_maps(trials)
    assert np.isfinite(maps["map_power"]).all()
    assert maps["map_freqs"].max() < sfreq / 2


def test_unknown_electrodes_get_no_scalp_map():
    assert "scalp_power" not in class_maps(noise(4, ["x", "y"]))
