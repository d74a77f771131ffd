import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy.signal import ShortTimeFFT, get_window

from wavemi.errors import InputError
from wavemi.transforms import STFT


@pytest.mark.parametrize(("sfreq", "size", "hop"), [(250, 64, 14), (160, 41, 9), (100, 26, 6)])
def test_equals_scipy(sfreq, size, hop):
    x = np.random.default_rng(0).standard_normal((2, 505))
    oracle = ShortTimeFFT(get_window("hann", size), hop, sfreq, fft_mode="onesided2X", scale_to="magnitude")
    stft = STFT(sfreq)
    assert_allclose(stft.freqs, oracle.f)
    assert_allclose(
        stft(torch.tensor(x)), np.abs(oracle.stft(x, p0=0, p1=-(-505 // hop))), rtol=0, atol=1e-12
    )


@pytest.mark.parametrize("freq", [0, 12, 50])
def test_a_sine_gives_its_amplitude(freq):
    x = 3 * np.cos(2 * np.pi * freq * np.arange(400) / 100)
    assert_allclose(STFT(100, 0.5, 0.1, fmin=freq, fmax=freq)(torch.tensor(x))[:, 5:-5], 3)


def test_limits_pick_rows_of_the_full_result():
    x = torch.tensor(np.random.default_rng(0).standard_normal(300))
    part = STFT(100, 0.5, fmin=7, fmax=12)
    assert part.freqs.tolist() == [8, 10, 12]
    assert_allclose(part(x), STFT(100, 0.5)(x)[4:7])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fmax": 51}, "Nyquist frequency, 50 Hz"),
        ({"fmin": -1}, "between 0 and"),
        ({"fmin": 30, "fmax": 8}, "No row"),
        ({"fmin": 8, "fmax": 9}, "multiples of 3.84"),
        ({"window": 0.01}, "at least 0.02 s"),
        ({"hop": 0.001}, "at least 0.01 s"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        STFT(100, **settings)
