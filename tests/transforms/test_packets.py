import numpy as np
import pytest
import pywt
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from wavemi.errors import InputError
from wavemi.transforms import WaveletPacket, soft_threshold
from wavemi.transforms.base import METHODS
from wavemi.transforms.tree import MODES

WAVELETS = st.sampled_from(["haar", "db2", "db4", "sym5", "coif1", "bior1.3", "bior3.1", "rbio2.4", "fk8"])
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=15)


def noise(*shape):
    return torch.tensor(np.random.default_rng(0).standard_normal(shape))


def nodes(x, wavelet, mode, level):
    tree = pywt.WaveletPacket(x.numpy(), wavelet, mode, level)
    return np.stack([node.data for node in tree.get_level(level, "freq")], axis=-2)


def test_every_wavelet_equals_pywavelets():
    x = noise(131)
    for name in pywt.wavelist(kind="discrete"):
        assert_allclose(
            WaveletPacket(name, 2)(x), nodes(x, name, "symmetric", 2), rtol=0, atol=1e-11, err_msg=name
        )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("wavelet", ["haar", "db4", "bior2.2"])
def test_every_level_equals_pywavelets_for_every_remainder_of_the_length(wavelet, mode):
    packets = WaveletPacket(wavelet, 3, mode)
    for n_times in range(120, 128):
        x = noise(2, n_times)
        levels = packets.levels(x)
        assert len(levels) == 3
        for level, y in enumerate(levels, start=1):
            assert_allclose(y, nodes(x, wavelet, mode, level), rtol=0, atol=1e-11)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("wavelet", "level", "n_times"), [("coif1", 6, 51), ("db10", 2, 3), ("db8", 7, 4001)]
)
def test_deep_trees_and_short_signals_equal_pywavelets(wavelet, level, n_times, mode):
    x = noise(2, n_times)
    assert_allclose(
        WaveletPacket(wavelet, level, mode)(x), nodes(x, wavelet, mode, level), rtol=0, atol=1e-11
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("n_times", [64, 75])
def test_each_band_equals_its_node_reconstructed_by_pywavelets(mode, n_times):
    x = noise(n_times)
    bands = WaveletPacket("bior2.4", 3, mode).reconstruct(x)
    for row, band in enumerate(bands):
        tree = pywt.WaveletPacket(x.numpy(), "bior2.4", mode, 3)
        for place, node in enumerate(tree.get_level(3, "freq")):
            node.data = node.data * (place == row)
        assert_allclose(band, tree.reconstruct()[:n_times], rtol=0, atol=1e-11)


@pytest.mark.parametrize("mode", MODES)
@seeded
@given(WAVELETS, st.integers(1, 5), st.integers(1, 400), st.sampled_from(METHODS))
def test_the_inverse_and_the_sum_of_the_bands_restore_the_signal(mode, wavelet, level, n_times, method):
    x, packets = noise(2, 1, n_times), WaveletPacket(wavelet, level, mode, method=method)
    assert_allclose(packets.inverse(packets(x), n_times), x, rtol=0, atol=1e-9)
    bands = packets.reconstruct(x)
    assert bands.shape == (2, 1, 2**level, n_times)
    assert_allclose(bands.sum(dim=-2), x, rtol=0, atol=1e-9)


@seeded
@given(st.sampled_from(["haar", "db4", "coif2", "fk14"]), st.integers(1, 4), st.integers(1, 40))
def test_periodization_keeps_the_energy_and_follows_shifts_by_whole_strides(wavelet, level, n_strides):
    x, packets = noise(n_strides * 2**level), WaveletPacket(wavelet, level, "periodization")
    assert_allclose(packets(x).square().sum(), x.square().sum(), rtol=1e-10)
    assert_allclose(packets(x.roll(2**level)), packets(x).roll(1, -1), rtol=0, atol=1e-11)


def test_the_inverse_and_the_bands_are_differentiable_and_follow_their_input():
    packets = WaveletPacket("db2", 2)
    for function, x in [
        (packets.reconstruct, noise(2, 41)),
        (lambda y: packets.inverse(y, 41), noise(2, 4, 12)),
    ]:
        assert torch.autograd.gradcheck(function, x.requires_grad_(), fast_mode=True)
        assert function(x.to("meta")).is_meta
        assert function(x[:0]).shape == (0, *function(x).shape[1:])


def test_soft_threshold_equals_pywavelets_and_broadcasts():
    x, thresholds = noise(2, 4, 30), torch.tensor([[0], [0.3], [1], [9]], dtype=torch.float64)
    assert_allclose(soft_threshold(x, 0.5), pywt.threshold(x.numpy(), 0.5, "soft"))
    assert_allclose(soft_threshold(x, thresholds), pywt.threshold(x.numpy(), thresholds.numpy(), "soft"))
    assert torch.autograd.gradcheck(soft_threshold, (x, (thresholds + 0.1).requires_grad_()), fast_mode=True)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="symmetric, reflect, zero, periodization"):
        WaveletPacket(mode="periodic")
    with pytest.raises(InputError, match="100 samples have 12 coefficients a node, not 20"):
        WaveletPacket().inverse(noise(16, 20), 100)
    with pytest.raises(InputError, match=r"\(\.\.\., 16, n_times\)"):
        WaveletPacket().inverse(noise(8, 12), 100)
    for threshold in (-1, torch.tensor([1.0, -1.0])):
        with pytest.raises(InputError, match="0 or more"):
            soft_threshold(noise(2), threshold)
