import numpy as np
import pytest
import pywt
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from wavemi.errors import InputError
from wavemi.transforms import MODWT, MODWTMRA
from wavemi.transforms.base import METHODS
from wavemi.transforms.wavelets import FEJER_KOROVKIN

ORTHOGONAL = [name for name in pywt.wavelist(kind="discrete") if pywt.Wavelet(name).orthogonal]
EXACT = [*(name for name in ORTHOGONAL if name != "dmey"), *FEJER_KOROVKIN]


def noise(*shape):
    return torch.tensor(np.random.default_rng(0).standard_normal(shape))


def test_every_orthogonal_wavelet_equals_the_stationary_transform_of_pywavelets():
    x = noise(2, 24)
    for name in ORTHOGONAL:
        filters = pywt.Wavelet(name).filter_bank
        swapped = pywt.Wavelet("swapped", [*filters[2:], *filters[:2]])
        swapped.orthogonal = True
        rows = pywt.swt(x.numpy(), swapped, 3, trim_approx=True, norm=True)[::-1]
        shifts = swapped.dec_len // 2 * (2 ** np.array([1, 2, 3, 3]) - 1)
        expected = np.stack(
            [np.roll(row, shift, -1) for row, shift in zip(rows, shifts, strict=True)], axis=1
        )
        assert_allclose(MODWT(name, 3)(x), expected, rtol=0, atol=1e-11, err_msg=name)


def test_every_orthogonal_wavelet_equals_the_multiresolution_analysis_of_pywavelets():
    x = noise(24)
    for name in ORTHOGONAL:
        expected = pywt.mra(x.numpy(), name, 3, transform="swt")[::-1]
        assert_allclose(MODWTMRA(name, 3)(x), expected, rtol=0, atol=1e-11, err_msg=name)


@pytest.mark.parametrize("n_times", [5, 101, 641])
def test_any_length_equals_the_pyramid_algorithm(n_times):
    x, wavelet = noise(n_times), pywt.Wavelet("sym4")
    smooth, rows = x.numpy(), []
    for j in range(5):
        delayed = np.stack([np.roll(smooth, 2**j * lag) for lag in range(8)]) / np.sqrt(2)
        rows.append(wavelet.rec_hi @ delayed)
        smooth = wavelet.rec_lo @ delayed
    assert_allclose(MODWT()(x), [*rows, smooth], rtol=0, atol=1e-12)


def test_reflection_transforms_the_signal_and_its_mirror_image():
    x = noise(2, 77)
    mirrored = torch.cat([x, x.flip(1)], dim=1)
    assert_allclose(MODWT(boundary="reflection")(x), MODWT()(mirrored), rtol=0, atol=1e-12)
    assert_allclose(MODWTMRA(boundary="reflection")(x), MODWTMRA()(mirrored)[..., :77], rtol=0, atol=1e-12)


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.sampled_from(EXACT), st.integers(1, 6), st.integers(1, 300), st.integers(-50, 50))
def test_energy_is_kept_and_a_shift_shifts_the_rows(wavelet, level, n_times, shift):
    x, modwt = noise(n_times), MODWT(wavelet, level)
    assert_allclose(modwt(x).square().sum(), x.square().sum(), rtol=1e-9)
    for transform in (modwt, MODWTMRA(wavelet, level)):
        assert_allclose(transform(x.roll(shift)), transform(x).roll(shift, -1), rtol=0, atol=1e-11)


@pytest.mark.parametrize("kind", [MODWT, MODWTMRA])
@pytest.mark.parametrize("boundary", ["periodic", "reflection"])
@settings(derandomize=True, deadline=None, database=None, max_examples=20)
@given(st.sampled_from(EXACT), st.integers(1, 4), st.integers(1, 300), st.sampled_from(METHODS))
def test_the_inverse_restores_the_signal(kind, boundary, wavelet, level, n_times, method):
    x, transform = noise(2, 1, n_times), kind(wavelet, level, boundary=boundary, method=method)
    assert_allclose(transform.inverse(transform(x)), x, rtol=0, atol=1e-9)


def test_the_inverse_of_one_row_is_that_row_of_the_multiresolution_analysis():
    x, modwt = noise(99), MODWT()
    assert_allclose(modwt.inverse(torch.eye(6)[..., None] * modwt(x)), MODWTMRA()(x), rtol=0, atol=1e-12)


def test_the_inverse_is_differentiable():
    assert torch.autograd.gradcheck(MODWT(level=2).inverse, noise(2, 3, 21).requires_grad_(), fast_mode=True)


def test_bands_are_octaves():
    assert MODWT(level=2, sfreq=160).bands.tolist() == [[40, 80], [20, 40], [0, 20]]


def test_mistakes_are_named():
    with pytest.raises(InputError, match=r"needs an orthogonal wavelet.*Choose from: coif1"):
        MODWT("bior2.2")
    with pytest.raises(InputError, match="periodic, reflection"):
        MODWTMRA(boundary="zero")
    for transform in (MODWT(), MODWTMRA()):
        with pytest.raises(InputError, match=r"\(\.\.\., 6, n_times\)"):
            transform.inverse(noise(5, 20))
    with pytest.raises(InputError, match="Pass all of them"):
        MODWT(boundary="reflection").inverse(noise(6, 21))
