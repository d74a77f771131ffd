import json
import math
from pathlib import Path

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy.signal import convolve

from wavemi.errors import InputError
from wavemi.transforms import Superlet
from wavemi.transforms.base import METHODS

REFERENCE = json.loads((Path(__file__).parent / "reference" / "superlet.json").read_text())


def by_definition(x, sfreq, freq, cycles, order):
    result = 1
    for i, n_cycles in enumerate(cycles[: math.ceil(order)]):
        half = round(6 * (n_cycles / (5 * freq)) * sfreq) // 2
        k = np.arange(-half, half + 1)
        envelope = np.exp(-0.5 * (k / (half / 3)) ** 2)
        wavelet = envelope * np.exp(2j * np.pi * freq * k / sfreq) / envelope.sum()
        result *= (2 * np.abs(convolve(x, wavelet, "same", "direct")) ** 2) ** (min(order - i, 1) / order)
    return result


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", REFERENCE["cases"])
def test_equals_the_authors_implementation(case, method):
    t = np.arange(case["n_times"]) / case["sfreq"]
    phases = 2 * np.pi * t
    x = np.sin(10 * phases) * (t > 1) + 0.5 * np.cos((5 + 3 * t) * phases) + 0.25 * np.sin(23 * phases + 1)
    superlet = Superlet(case["sfreq"], case["freqs"], case["base_cycles"], case["order"], method=method)
    assert_allclose(superlet(torch.tensor(x))[:, case["samples"]], case["power"], rtol=1e-9)
    single = superlet(torch.tensor(x).float())[:, case["samples"]]
    assert_allclose(single, case["power"], atol=1e-5 * np.max(case["power"]))


@pytest.mark.parametrize("order", [(1, 4), (3.7, 1.2), (2, 2)])
@pytest.mark.parametrize(
    ("growth", "cycles"), [("multiplicative", [3, 6, 9, 12]), ("additive", [3, 4, 5, 6])]
)
def test_equals_the_definition_for_unsorted_frequencies_and_long_wavelets(growth, cycles, order):
    x, freqs = np.random.default_rng(0).standard_normal(90), [30, 2, 11.5, 50, 7]
    orders = np.linspace(*order, len(freqs))
    expected = [by_definition(x, 100, freq, cycles, n) for freq, n in zip(freqs, orders, strict=True)]
    assert_allclose(Superlet(100, freqs, 3, order, growth=growth)(torch.tensor(x)), expected, rtol=1e-9)


def test_power_is_zero_wherever_the_shortest_wavelet_meets_only_zeros():
    x = np.zeros(400)
    x[200] = 1
    expected = by_definition(x, 250, 30, 3 * np.arange(1, 11), 10)
    assert_allclose(Superlet(250, [30], order=10)(torch.tensor(x).float())[0], expected, rtol=1e-4)


@pytest.mark.parametrize("amplitude", [3, 1e-6])
def test_a_sine_gives_half_its_squared_amplitude_and_half_that_at_the_band_edges(amplitude):
    superlet = Superlet(250, [20], order=7.5)
    sines = amplitude * np.sin(
        2 * np.pi * np.array([20, *superlet.bands[0]])[:, None] * np.arange(1000) / 250
    )
    power = superlet(torch.tensor(sines).float())[:, 0, 500] / (amplitude**2 / 2)
    assert power[0] == pytest.approx(1, rel=2e-3)
    assert_allclose(power[1:], 0.5, rtol=0.03)


@pytest.mark.parametrize("order", [1, 2.5, 10])
def test_a_row_that_is_too_near_the_nyquist_frequency_gets_a_warning(order, caplog):
    for freq in range(20, 126, 5):
        caplog.clear()
        power = Superlet(250, [freq], order=order)(torch.cos(2 * torch.pi * freq * torch.arange(999) / 250))
        error = (power[0, 300:700] / 0.5 - 1).abs().max()
        assert error > 0.03 if "Nyquist" in caplog.text else error < 0.08


@pytest.mark.parametrize("stride", [2, 7, 500])
def test_a_stride_picks_samples_of_the_full_result(stride):
    x = torch.tensor(np.random.default_rng(0).standard_normal((2, 201)))
    assert_allclose(
        Superlet(100, [8, 30], stride=stride)(x), Superlet(100, [8, 30])(x)[..., ::stride], rtol=1e-9
    )


def test_a_delay_delays_the_result():
    x = torch.tensor(np.random.default_rng(0).standard_normal(150))
    superlet = Superlet(100, np.linspace(8, 30, 20))
    assert_allclose(superlet(torch.cat([x.new_zeros(13), x]))[:, 13:], superlet(x), rtol=1e-9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"freqs": [10, 60]}, "60 Hz.*Nyquist frequency, 50 Hz"),
        ({"freqs": [0]}, "above 0"),
        ({"freqs": [math.nan]}, "above 0"),
        ({"freqs": []}, "one or more numbers"),
        ({"freqs": "alpha"}, "one or more numbers"),
        ({"freqs": [1e-9]}, "must span"),
        ({"sfreq": 0}, "sfreq must be a number above 0"),
        ({"order": (0, 3)}, "from 1 to 1000"),
        ({"order": (1, 2, 3)}, "pair"),
        ({"base_cycles": 0.01}, "must span"),
        ({"stride": 1.5}, "whole number of at least 1"),
        ({"growth": "linear"}, "multiplicative, additive"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        Superlet(**{"sfreq": 100, "freqs": [10], **settings})
