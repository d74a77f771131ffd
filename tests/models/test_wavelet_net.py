import numpy as np
import pytest
import torch
import torch.nn.functional as F
from mne.time_frequency import tfr_array_morlet

from wavemi._support.settings import settings_of
from wavemi.errors import InputError
from wavemi.models.wavelet_net import MorletBands, WaveletNet

SFREQ = 80
SOURCES = F.normalize(torch.randn(4, 8, generator=torch.Generator().manual_seed(0)), dim=1)


@pytest.fixture(autouse=True)
def _seed():
    torch.manual_seed(0)


def planted(n_trials, n_classes=2, frequency=11.0):
    """One rhythm a class in noise. A trial's own class has its rhythm suppressed."""
    y = torch.arange(n_trials) % n_classes
    phase = 2 * torch.pi * (frequency * torch.arange(160) / SFREQ + torch.rand(n_trials, n_classes, 1))
    rhythms = (2 - 1.5 * F.one_hot(y, n_classes))[..., None] * phase.sin()
    return SOURCES[:n_classes].T @ rhythms + torch.randn(n_trials, 8, 160), y


def fitted(x, y, steps=0, **settings):
    net = WaveletNet(tuple(x.shape[1:]), int(y.max()) + 1, **{"sfreq": SFREQ} | settings)
    net.initialise(x, y)
    optimiser = torch.optim.Adam(net.parameters(), 0.01)
    for _ in range(steps):
        optimiser.zero_grad()
        F.cross_entropy(net(x), y).backward()
        optimiser.step()
    return net.eval()


def accuracy(net, x, y):
    return (net(x).argmax(1) == y).float().mean()


def test_magnitudes_are_those_of_mnes_morlet_wavelets():
    x, frequencies = torch.randn(2, 3, 560), torch.tensor([9.0, 14.0])
    x -= x.mean(-1, keepdim=True)
    ours = MorletBands(560, 160, frequencies, n_cycles=6)(x, torch.eye(3)).abs().detach().transpose(1, 2)
    theirs = np.abs(tfr_array_morlet(x.double().numpy(), 160, frequencies.numpy(), 6, decim=10))
    np.testing.assert_allclose(ours / ours.mean(), theirs / theirs.mean(), atol=0.01)


@pytest.mark.parametrize("n_classes", [2, 3, 4])
def test_the_start_alone_decodes_a_planted_rhythm(n_classes):
    assert accuracy(fitted(*planted(15 * n_classes, n_classes)), *planted(100, n_classes)) > 0.9


def test_classes_that_differ_only_in_overall_power_are_decoded():
    y = torch.arange(160) % 2
    x = torch.randn(160, 8, 160) * (1 + 0.5 * y)[:, None, None]
    assert accuracy(fitted(x[:60], y[:60]), x[60:], y[60:]) > 0.9


@pytest.mark.parametrize("start", [11, 18])
def test_training_moves_a_wavelet_towards_the_planted_frequency(start):
    net = fitted(*planted(60, frequency=14), steps=30, n_wavelets=1, fmin=start, fmax=start)
    assert abs(net.frequencies().item() - 14) < abs(start - 14) - 1


def test_training_finds_when_the_classes_differ():
    x, y = planted(300)
    x[..., :80] = x[torch.randperm(300), :, :80]
    assert accuracy(fitted(x[:150], y[:150]), x[150:], y[150:]) < 0.85
    assert accuracy(fitted(x[:150], y[:150], steps=40), x[150:], y[150:]) > 0.95


def test_patterns_recover_the_planted_sources_under_correlated_noise():
    x, y = planted(200)
    x = x + 3 * SOURCES[3, :, None] * torch.randn(200, 1, 160)
    patterns = fitted(x, y, n_wavelets=1, fmin=11, fmax=11).patterns(x)
    assert (F.cosine_similarity(patterns[0, :2], SOURCES[:2]).abs() > 0.9).all()


def test_the_unit_of_the_signals_does_not_matter():
    x, y = planted(40)
    torch.testing.assert_close(fitted(x * 1e-5, y)(x * 1e-5), fitted(x, y)(x), atol=1e-3, rtol=0)


def test_a_trials_offset_does_not_matter():
    x, y = planted(40)
    net = fitted(x, y)
    torch.testing.assert_close(net(x + 50 * torch.randn(40, 8, 1)), net(x), atol=1e-3, rtol=0)


def test_mixed_precision_gives_nearly_the_same_logits():
    x, y = planted(40)
    net = fitted(x, y)
    with torch.autocast("cpu", torch.bfloat16):
        mixed = net(x)
    torch.testing.assert_close(mixed.float(), net(x), atol=0.05, rtol=0)


def test_flat_channels_and_an_average_reference_are_harmless():
    x, y = planted(160)
    x = F.pad(x - x.mean(1, keepdim=True), (0, 0, 0, 2))
    assert accuracy(fitted(x[:60], y[:60], steps=5), x[60:], y[60:]) > 0.9


@pytest.mark.parametrize(
    ("n_channels", "n_times", "sfreq", "n_classes"),
    [(1, 40, 80, 2), (3, 125, 250, 4), (22, 1001, 250, 4), (64, 256, 512, 7), (2, 16, 32, 2)],
)
def test_every_parameter_learns_at_any_size(n_channels, n_times, sfreq, n_classes):
    x, y = torch.randn(14, n_channels, n_times), torch.arange(14) % n_classes
    net = fitted(x, y, sfreq=sfreq)
    F.cross_entropy(net(x), y).backward()
    assert all(p.grad.isfinite().all() and p.grad.any() for p in net.parameters())
    assert net(x[:1]).shape == (1, n_classes)
    assert net.patterns(x).shape == (net.n_wavelets, min(n_channels, 4 * n_classes), n_channels)
    assert (net.frequencies() < sfreq / 2).all()
    assert (net.bandwidths() > 0).all()


def test_settings_and_state_restore_the_network_trial_by_trial():
    x, y = planted(20)
    net = fitted(x, y, steps=3, n_wavelets=4)
    copy = WaveletNet(**settings_of(net)).eval()
    copy.load_state_dict(net.state_dict())
    torch.testing.assert_close(torch.cat([copy(trial[None]) for trial in x]), net(x))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: WaveletNet((3, 20, 80), 2, sfreq=80), "without a transform"),
        (lambda: WaveletNet((3, 80), 2, sfreq=80, n_wavelets=0), "n_wavelets"),
        (lambda: WaveletNet((3, 80), 2, sfreq=80, fmin=30), "fmin"),
        (lambda: WaveletNet((3, 80), 2, sfreq=80, dropout=1), "dropout"),
        (lambda: WaveletNet((3, 80), 2, sfreq=80)(torch.ones(1, 3, 90)), "shape"),
        (lambda: fitted(torch.zeros(4, 3, 80), torch.arange(4) % 2), "flat"),
        (lambda: fitted(torch.randn(4, 3, 80), torch.ones(4).long()), "two classes"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
