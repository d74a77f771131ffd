"""Pictures put a known signal at its own frequency and time."""

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.figure import Figure

from wavemi import Trials
from wavemi.errors import InputError
from wavemi.evaluation import Result
from wavemi.reports import class_maps, plot_transform
from wavemi.reports.figures import style
from wavemi.reports.input_plot import input_plot
from wavemi.reports.signal_plots import erd_plot
from wavemi.transforms import CWT, MODWT, MODWTMRA, STFT, Superlet, WaveletPacket

SFREQ, FREQS = 128, np.arange(4, 41)
TIMES = np.arange(-SFREQ, 3 * SFREQ) / SFREQ
BURST = np.sin(2 * np.pi * 22 * TIMES) * np.exp(-(((TIMES - 2) / 0.2) ** 2))


@pytest.mark.parametrize(
    "transform",
    [
        STFT(SFREQ, window=0.5),
        CWT(SFREQ, FREQS[::-1]),
        Superlet(SFREQ, FREQS, stride=7),
        MODWT(level=4, sfreq=SFREQ),
        MODWT(level=4, sfreq=SFREQ, boundary="reflection"),
        MODWTMRA(level=4, sfreq=SFREQ),
        WaveletPacket(level=4, sfreq=SFREQ),
        WaveletPacket(level=3, mode="periodization", sfreq=SFREQ),
    ],
    ids=lambda transform: type(transform).__name__,
)
def test_a_burst_is_drawn_at_its_frequency_and_time(transform):
    axes = Figure().subplots()
    picture = plot_transform(transform, BURST, axes, tmin=-1)
    corners, values = picture.get_coordinates(), picture.get_array()
    centres = (corners[0, 1:, 0] + corners[0, :-1, 0]) / 2
    power = values[:, centres < 3] ** 2
    row = power.sum(axis=1).argmax()
    assert corners[row, 0, 1] - 1 <= 22 <= corners[row + 1, 0, 1] + 1
    assert np.average(centres[centres < 3], weights=power[row]) == pytest.approx(2, abs=0.07)
    assert axes.get_xlim() == (-1, 3)


@pytest.mark.parametrize(
    ("transform", "signal", "cause"), [(MODWT(), BURST, "sfreq"), (CWT(SFREQ, FREQS), [BURST], "one channel")]
)
def test_what_cannot_be_drawn_is_refused(transform, signal, cause):
    with pytest.raises(InputError, match=cause):
        plot_transform(transform, signal, Figure().subplots())


def test_the_erd_map_keeps_what_the_classes_share():
    """Both classes halve a rhythm's amplitude at C3, which is -75% of its power. Only b does so at C4."""
    rng, labels = np.random.default_rng(0), np.tile(["a", "b"], 30)
    weakens = np.stack([np.ones(60), labels == "b"], axis=1)[..., None] * (TIMES > 0.5)
    rhythm = 20 * (1 - weakens / 2) * np.sin(2 * np.pi * 10 * TIMES + rng.uniform(0, 7, (60, 2, 1)))
    signals = rhythm + rng.normal(0, 1, rhythm.shape)
    signals[40:] = rng.normal(0, 10, signals[40:].shape)  # another subject
    subjects = ["p"] * 40 + ["q"] * 20
    trials = Trials.from_arrays(
        signals, labels, sfreq=SFREQ, ch_names=["C3", "C4"], tmin=-1, subject=subjects
    )
    maps = class_maps(trials)
    during = (maps["map_times"] > 1) & (maps["map_times"] < 2.5)
    at_10_hz = maps["erd_percent"][:, :, abs(maps["map_freqs"] - 10).argmin()][..., during].mean(-1)
    np.testing.assert_allclose(at_10_hz, [[-75, 0], [-75, -75]], atol=3)
    with style():
        assert erd_plot(maps, ["a", "b"]).title == "ERD/ERS maps of subject p"
    assert "erd_percent" not in class_maps(Trials.from_arrays(signals, labels, sfreq=SFREQ))


def drawn(folder):
    result = Result.load(folder)
    with style():
        plot = input_plot(result.arrays, result.info.class_names)
        assert plot.uri
    return plot.figure.axes[0]


@pytest.fixture
def bursts(tmp_path):
    """The trials of the first class have a burst at C4."""
    signals = np.random.default_rng(0).normal(0, 5, (40, 2, len(TIMES)))
    signals[::2, 1] += 40 * BURST
    np.savez(tmp_path / "a.npz", X=signals, y=["a", "b"] * 20, sfreq=SFREQ, ch_names=["C3", "C4"], tmin=-1)
    return "data=files", f"data.path={tmp_path / 'a.npz'}", "data.tmin=-1", "budget=smoke"


@pytest.mark.slow
def test_a_resnets_input_is_one_picture_in_colour_with_hz_seconds_and_names(train, bursts):
    settings = ("experiment=superlet_resnet18", "features.layout=stacked", "features.colormap=viridis")
    axes = drawn(
        train(*bursts, *settings, "transform.n_freqs=24", "features.size=64", "features.scaling=centred")
    )
    (image,) = axes.images
    pixels, (start, stop, bottom, top) = np.asarray(image.get_array()), image.get_extent()
    assert pixels.shape == (64, 64, 3)
    palette = colormaps["viridis"](np.linspace(0, 1, 256))[:, :3]
    misses = abs(pixels[:, :, None] - palette).max(-1)
    assert misses.min(-1).max() < 1e-3
    rows, columns = np.nonzero(misses.argmin(-1) >= np.quantile(misses.argmin(-1), 0.995))
    height = bottom + (np.median(rows) + 0.5) / 64 * (top - bottom)
    assert start + (np.median(columns) + 0.5) / 64 * (stop - start) == pytest.approx(2, abs=0.2)
    in_c4 = [
        (y, float(text.get_text()))
        for y, text in zip(axes.get_yticks(), axes.get_yticklabels(), strict=True)
        if y > 1
    ]
    assert np.interp(height, *np.transpose(in_c4)) == pytest.approx(22, abs=4)
    assert [text.get_text() for text in axes.child_axes[0].get_yticklabels()] == ["C3", "C4"]


@pytest.mark.parametrize(
    ("experiment", "names"),
    [
        ("stft_shallow_cnn", ["C3, 8-13 Hz", "C3, 13-30 Hz", "C4, 8-13 Hz", "C4, 13-30 Hz"]),
        ("wavelet_net", ["C3", "C4"]),
    ],
)
def test_other_inputs_name_their_rows(train, bursts, experiment, names):
    axes = drawn(train(*bursts, f"experiment={experiment}"))
    assert [text.get_text() for text in axes.get_yticklabels()] == names
    assert axes.get_xlim() == (-1, 3)
