from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
import torch
from builders import fitted_inputs, noise_trials
from scipy.signal import hilbert

from wavemi import InputError
from wavemi.features import BandImages, Images
from wavemi.features.images import hilbert_envelope
from wavemi.transforms import CWT, MODWT, MODWTMRA, STFT, Superlet

SUPERLET = Superlet(128, [8, 12, 16, 20], stride=4)


@pytest.mark.parametrize(
    ("features", "n_samples", "shape"),
    [
        (Images(), 24, (12, 64)),
        (Images(size=20, colormap="jet"), 24, (3, 20, 20)),
        (Images("per_channel", size=20, colormap="jet"), 72, (3, 20, 20)),
    ],
)
def test_images_are_finished_by_the_batch(features, n_samples, shape):
    samples = fitted_inputs(noise_trials(), SUPERLET, features)
    assert (len(samples), samples.input_shape) == (n_samples, shape)
    assert samples.array.shape[-2:] == (4, 64)


def test_training_statistics_keep_a_power_difference_that_scaling_by_image_erases():
    trials = noise_trials()
    trials = replace(trials, signals=trials.signals * np.float32(1 + trials.labels[:, None, None]))

    def difference(scaling):
        images = fitted_inputs(trials, SUPERLET, Images(scaling=scaling)).inputs()
        return float(images[trials.labels == 1].mean() - images[trials.labels == 0].mean())

    assert difference("training") > 0.8
    assert abs(difference("image")) < 1e-4


def test_colours_are_matplotlibs_normalised_as_for_imagenet():
    images = Images(colormap="jet")
    images.mean_, images.std_ = torch.zeros(1), torch.ones(1)
    pixels = images(torch.tensor([-9.0, 3.0]).reshape(1, 1, 1, 2))[0, :, 0].T.numpy()
    rgb = pixels * [0.229, 0.224, 0.225] + [0.485, 0.456, 0.406]
    np.testing.assert_allclose(rgb, matplotlib.colormaps["jet"]([0.0, 1.0])[:, :3], atol=1e-6)


@pytest.mark.parametrize(
    "transform",
    [STFT(250), CWT(250, np.arange(4, 41)), MODWT(sfreq=250), MODWTMRA(sfreq=250)],
    ids=lambda transform: type(transform).__name__,
)
def test_a_rhythm_lands_in_the_strip_of_its_channel_and_band(transform):
    t = torch.arange(1000) / 250
    signals = torch.stack([torch.sin(2 * torch.pi * 11 * t), 0 * t, torch.sin(2 * torch.pi * 22 * t)])
    image = BandImages().summarise(signals[None], transform)[0]
    assert image.shape[0] == 96
    c3_mu, c3_beta, cz_mu, cz_beta, c4_mu, c4_beta = image.reshape(6, -1).mean(dim=1)
    assert c3_mu > 2 * c3_beta
    assert c4_beta > 2 * c4_mu
    assert cz_mu == cz_beta == 0


def test_at_250_hz_mu_and_beta_are_modwt_levels_4_and_3():
    signals, transform = torch.tensor(noise_trials(1, 1, 1000).signals), MODWT(sfreq=250)
    image = BandImages(height=2, envelope=False).summarise(signals, transform)
    torch.testing.assert_close(image[0], transform(signals)[0, 0, [3, 2]])


@pytest.mark.parametrize("n_times", [64, 65])
def test_the_envelope_is_scipys(n_times):
    x = np.random.default_rng(0).standard_normal((2, n_times))
    np.testing.assert_allclose(hilbert_envelope(torch.tensor(x)), abs(hilbert(x)), atol=1e-12)


def test_a_missing_transform_or_band_is_explained():
    with pytest.raises(InputError, match="need a transform"):
        fitted_inputs(noise_trials(), None, Images())
    with pytest.raises(InputError, match="no row in 50-60 Hz"):
        fitted_inputs(noise_trials(), SUPERLET, BandImages(bands=[(50, 60)]))


@pytest.mark.parametrize(("sfreq", "stride"), [(128, 1), (250, 5)])
def test_smoothing_is_a_moving_mean_of_the_power_over_so_many_seconds(sfreq, stride):
    signals = torch.randn(2, 3, 2 * sfreq, generator=torch.Generator().manual_seed(0))
    superlet = Superlet(sfreq, [10, 20], stride=stride)
    power = pd.DataFrame(superlet(signals).flatten(0, 2).T.numpy())
    expected = power.rolling(2 * round(0.2 * sfreq / stride) + 1, center=True, min_periods=1).mean()
    found = Images(smoothing=0.4).summarise(signals, superlet).exp().flatten(0, 2)
    np.testing.assert_allclose(found, expected.T, rtol=1e-4)


def test_centred_planes_keep_the_channels_apart_and_the_unit_of_the_logarithm():
    trials, superlet = noise_trials(), Superlet(128, [10, 20], stride=8)
    logs = (superlet(torch.from_numpy(trials.signals)) + 1e-8).log()
    found = fitted_inputs(trials, superlet, Images("planes", scaling="centred")).inputs()
    torch.testing.assert_close(found, logs - logs.mean((0, 3), keepdim=True), atol=1e-4, rtol=0)
    assert fitted_inputs(trials, superlet, Images("planes", 8)).input_shape == (3, 8, 8)
    for settings in ({"layout": "planes", "colormap": "jet"}, {"smoothing": -1}):
        with pytest.raises(InputError, match=f"features.{[*settings][-1]}"):
            Images(**settings)
