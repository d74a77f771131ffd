import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from wavemi.errors import InputError
from wavemi.transforms import CWT, cwt

MORSE_PEAK = (20 / 3) ** (1 / 3)
WAVELETS = {
    "morse": (MORSE_PEAK, lambda u: 2 * (u / MORSE_PEAK) ** 20 * np.exp(MORSE_PEAK**3 - u**3)),
    "amor": (6, lambda u: 2 * np.exp(-((u - 6) ** 2) / 2)),
    "bump": (5, lambda u: 2 * np.exp(1 - 1 / (1 - ((u - 5) / 0.6) ** 2)) if abs(u - 5) < 0.6 - 1e-9 else 0),
}


@pytest.mark.parametrize("n_times", [200, 211])
@pytest.mark.parametrize("wavelet", WAVELETS)
def test_equals_the_definition(wavelet, n_times):
    x, freqs = np.random.default_rng(0).standard_normal(n_times), [1, 9.3, 50]
    peak, response = WAVELETS[wavelet]
    spectrum = np.fft.fft(np.concatenate([x, x[::-1]]))
    scaled = np.outer(peak / np.array(freqs), np.fft.fftfreq(2 * n_times, 1 / 100))
    gains = np.array([[response(u) if u > 0 else 0 for u in row] for row in scaled])
    expected = np.abs(np.fft.ifft(spectrum * gains))[:, :n_times]
    assert_allclose(CWT(100, freqs, wavelet)(torch.tensor(x)), expected, rtol=0, atol=1e-11)
    assert_allclose(CWT(100, freqs, wavelet, 3)(torch.tensor(x)), expected[:, ::3], rtol=0, atol=1e-11)


@pytest.mark.slow  # ssqueezepy compiles its kernels first
def test_morse_equals_ssqueezepy(request):
    threads = torch.get_num_threads()
    request.addfinalizer(lambda: torch.set_num_threads(threads))  # Numba changes it for the whole process
    ssqueezepy = pytest.importorskip("ssqueezepy")
    x, freqs = np.random.default_rng(0).standard_normal(1001), np.geomspace(40, 8, 12)
    wavelet = ("gmw", {"gamma": 3, "beta": 20, "dtype": "float64"})
    expected = ssqueezepy.cwt(x, wavelet, MORSE_PEAK * 250 / (2 * np.pi * freqs), padtype="symmetric")[0]
    assert_allclose(CWT(250, freqs)(torch.tensor(x)), np.abs(expected), rtol=0, atol=1e-9)


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_a_sine_gives_its_amplitude_and_half_the_power_at_the_band_edges(wavelet):
    transform = CWT(250, [20], wavelet)
    sines = 3 * np.sin(2 * np.pi * np.array([20, *transform.bands[0]])[:, None] * np.arange(4000) / 250)
    assert_allclose(transform(torch.tensor(sines))[:, 0, 2000], 3 / np.sqrt([1, 2, 2]), rtol=2e-3)


def test_a_delay_delays_the_result():
    x = torch.tensor(np.pad(np.random.default_rng(0).standard_normal(50), 300))
    transform = CWT(100, [10, 20])
    assert_allclose(transform(x.roll(13)), transform(x).roll(13, -1), rtol=0, atol=1e-9)


def test_responses_that_are_too_large_to_keep_give_the_same(monkeypatch):
    x = torch.tensor(np.random.default_rng(0).standard_normal((2, 99)))
    expected = CWT(100, [10, 20])(x)
    monkeypatch.setattr(cwt, "MAX_TABLE", 0)
    assert_allclose(CWT(100, [10, 20])(x), expected)


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="morse, amor, bump"):
        CWT(100, [10], "morlet")
    with pytest.raises(InputError, match="Nyquist frequency, 50 Hz"):
        CWT(100, [50.1])
