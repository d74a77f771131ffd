import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from wavemi.errors import InputError
from wavemi.transforms import MODWT, MODWTMRA, WaveletPacket
from wavemi.transforms.wavelets import FEJER_KOROVKIN, discrete_wavelet

TABLE = json.loads((Path(__file__).parent / "reference" / "fejer_korovkin.json").read_text())["rec_lo"]


@pytest.mark.parametrize("name", TABLE)
def test_fejer_korovkin_filters_equal_the_published_table(name):
    assert_allclose(discrete_wavelet(name)[2], TABLE[name], atol=1e-4)


@pytest.mark.parametrize(("name", "length"), FEJER_KOROVKIN.items())
def test_fejer_korovkin_filters_are_orthonormal(name, length):
    low, high = discrete_wavelet(name)[2:]
    assert_allclose(
        np.correlate(low, low, "full")[length - 1 :: 2], np.eye(length // 2)[0], rtol=0, atol=1e-12
    )
    assert_allclose([low.sum(), high.sum()], [np.sqrt(2), 0], rtol=0, atol=1e-12)


@pytest.mark.parametrize("transform", [MODWT, MODWTMRA, WaveletPacket])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"wavelet": "sym44"}, "Did you mean 'sym4'.*db1 to db38.*sym2 to sym20, fk4, fk6"),
        ({"wavelet": "morl"}, "Unknown wavelet"),
        ({"wavelet": None}, "Unknown wavelet"),
        ({"level": 0}, "from 1 to 12"),
        ({"level": 40}, "from 1 to 12"),
        ({"level": 2.5}, "whole number"),
        ({"sfreq": -1}, "above 0"),
    ],
)
def test_bad_settings_are_named(transform, settings, message):
    with pytest.raises(InputError, match=message):
        transform(**settings)


@pytest.mark.parametrize("transform", [MODWT, MODWTMRA, WaveletPacket])
@pytest.mark.parametrize("attribute", ["freqs", "bands"])
def test_frequencies_need_a_sampling_rate(transform, attribute):
    with pytest.raises(InputError, match=f"pass sfreq to {transform.__name__}"):
        getattr(transform(), attribute)
