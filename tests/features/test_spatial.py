from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal

from wavemi import InputError, Trials
from wavemi.data import Preprocess, Simulated
from wavemi.features import SpatialFilter, covariances

SFREQ = 128


def planted(n_classes=2, n_channels=8, n_trials=60, weak=slice(None), seed=0):
    """Trials in which source k is weak in class k, and each source's true pattern."""
    rng = np.random.default_rng(seed)
    mixing, labels = rng.normal(size=(n_channels, n_channels)), np.arange(n_trials) % n_classes
    sources = 10 * rng.normal(size=(n_trials, n_channels, 3 * SFREQ))
    sources[np.arange(n_trials), labels % n_channels, weak] *= 0.4
    return Trials.from_arrays(mixing @ sources, labels, sfreq=SFREQ), mixing.T


def likeness(rows, others):
    """The absolute cosine between the rows of two arrays."""
    others = others[: len(rows)]
    return abs((rows * others).sum(1)) / np.linalg.norm(rows, axis=1) / np.linalg.norm(others, axis=1)


def virtual_channels(trials, **settings):
    return SpatialFilter(**settings).fit(trials).transform(trials.signals)


@pytest.mark.parametrize("n_classes", [2, 3, 4])
def test_each_class_gets_the_source_that_was_planted_as_weak_in_it(n_classes):
    trials, patterns = planted(n_classes)
    spatial = SpatialFilter().fit(trials)
    assert spatial.labels_.tolist() == list(range(n_classes))
    assert likeness(spatial.patterns_, patterns).min() > 0.98
    np.testing.assert_allclose(spatial.patterns_.max(axis=1), 1)
    assert (spatial.transform(trials.signals).var(-1).argmin(1) == trials.labels).all()


def test_the_filters_solve_the_eigenproblem_of_pyriemanns_class_means():
    means = pytest.importorskip("pyriemann.classification")
    trials, _ = planted()
    first, second = means.MDM().fit(covariances(trials.signals.astype(float)), trials.labels).covmeans_
    expected = linalg.eigh(first, first + second)[1].T[[0, -1, 1, -2]]
    found = SpatialFilter(4, band=None, window=None).fit(trials)
    assert likeness(found.filters_, expected).min() > 0.999
    assert found.labels_.tolist() == [0, 1, 0, 1]


def test_a_virtual_channel_is_as_strong_as_an_average_electrode():
    trials, _ = planted()
    ratio = virtual_channels(trials, band=None).var(axis=(0, 2)) / trials.signals.var()
    np.testing.assert_allclose(ratio, 1, rtol=0.1)


def test_the_virtual_channels_keep_the_band_and_its_phase_and_lose_an_offset():
    spatial, times = SpatialFilter().fit(planted()[0]), np.arange(3 * SFREQ) / SFREQ
    inside, slow, mains = (np.sin(2 * np.pi * hertz * times) for hertz in (15, 2, 50))
    found = spatial.transform(np.tile(inside + 10 * slow + mains + 3e4, (1, 8, 1)))[0]
    found /= spatial.filters_.sum(1, keepdims=True)
    np.testing.assert_allclose(found[:, 64:-64], [inside[64:-64]] * 2, atol=0.01)


def test_only_the_band_and_the_window_are_learned_from():
    early, patterns = planted(weak=slice(SFREQ))
    assert likeness(SpatialFilter(window=(None, 1)).fit(early).patterns_, patterns).min() > 0.95
    assert likeness(SpatialFilter(window=(1.2, None)).fit(early).patterns_, patterns).min() < 0.8
    from_the_cue = SpatialFilter(window=(-1, 0)).fit(replace(early, tmin=-1.0))
    assert likeness(from_the_cue.patterns_, patterns).min() > 0.95

    (mu, mu_patterns), (gamma, gamma_patterns) = planted(), planted(seed=1)
    both = sum(
        signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=SFREQ, output="sos"), trials.signals)
        for trials, band in ((mu, (8, 20)), (gamma, (40, 60)))
    )
    for band, truth in (((8, 20), mu_patterns), ((40, 200), gamma_patterns)):
        assert likeness(SpatialFilter(band=band).fit(replace(mu, signals=both)).patterns_, truth).min() > 0.95


def test_trials_that_end_before_the_cue_are_used_whole():
    trials, _ = planted()
    np.testing.assert_array_equal(
        virtual_channels(replace(trials, tmin=-3.1)), virtual_channels(trials, window=None)
    )


def test_neither_an_electrodes_gain_nor_a_few_artifacts_move_the_virtual_channels():
    trials, _ = planted()
    clean, gains = virtual_channels(trials), np.float32([10, 1, 1, 0.3, 1, 1, 1, 1])[:, None]
    louder = virtual_channels(replace(trials, signals=gains * trials.signals))
    assert likeness(*(x.swapaxes(0, 1).reshape(2, -1) for x in (clean, louder))).min() > 0.9999

    spoilt = trials.signals.copy()
    spoilt[:4:2, 3] += 1000 * np.random.default_rng(0).normal(size=(2, 3 * SFREQ))
    despite = SpatialFilter().fit(replace(trials, signals=spoilt)).transform(trials.signals)
    assert likeness(*(x.swapaxes(0, 1).reshape(2, -1) for x in (clean, despite))).min() > 0.9


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: np.concatenate([x, -x.sum(1, keepdims=True)], axis=1),
        lambda x: np.concatenate([x, x[:, :2]], axis=1),
        lambda x: np.concatenate([x, 0 * x[:, :1] + 5e4], axis=1),
    ],
    ids=["sum of zero", "copies", "flat"],
)
def test_singular_covariances_give_the_same_virtual_channels(spoil):
    trials, _ = planted()
    singular = Trials.from_arrays(spoil(trials.signals), trials.labels, sfreq=SFREQ)
    pair = (virtual_channels(each).swapaxes(0, 1).reshape(2, -1) for each in (trials, singular))
    assert likeness(*pair).min() > 0.999


@pytest.mark.parametrize(
    ("n_classes", "n_channels", "n_filters", "expected"),
    [(2, 2, None, 2), (4, 2, None, 4), (2, 3, 10**9, 3), (3, 8, 1, 1), (3, 8, 5, 5), (2, 64, None, 2)],
)
def test_the_number_of_virtual_channels(n_classes, n_channels, n_filters, expected):
    trials, _ = planted(n_classes, n_channels, n_trials=8)
    found = virtual_channels(trials, n_filters=n_filters, window=np.array([0.5, 0.6]))
    assert found.shape == (8, expected, 3 * SFREQ)
    assert np.isfinite(found).all()


def test_a_class_without_training_trials_or_a_rank_of_one_leaves_the_shape_as_it_is():
    trials, _ = planted(3)
    spatial = SpatialFilter().fit(trials[trials.labels > 0])
    assert spatial.labels_.tolist() == [1, 2, 1]
    mirrored = Trials.from_arrays(trials.signals[:, :1] * [[1], [-1]], trials.labels, sfreq=SFREQ)
    assert virtual_channels(mirrored).shape == (60, 3, 3 * SFREQ)


@pytest.mark.parametrize(
    "settings",
    [
        *({"n_filters": n} for n in (0, -1, 1.5, "2")),
        *(
            {"band": band}
            for band in (8, [8], [30, 8], [1e-9, 30], [8, None], ["a", "b"], [8, np.nan], "8,30")
        ),
        *({"window": window} for window in (0.5, [2, 1], [0, 1, 2], ["0", None])),
    ],
    ids=str,
)
def test_a_wrong_setting_is_named(settings):
    with pytest.raises(InputError, match=f"spatial.{next(iter(settings))} is"):
        SpatialFilter(**settings)


def test_trials_that_cannot_give_a_filter_are_refused_with_the_cause():
    trials, _ = planted()
    slow = Simulated(n_subjects=1, n_runs=1, n_trials=4).load(Preprocess(lowpass=6))
    for spatial, given, cause in [
        (SpatialFilter(), trials.pick(trials.ch_names[:1]), "two or more channels"),
        (SpatialFilter(), trials[trials.labels == 0], "two or more classes"),
        (SpatialFilter(), replace(trials, signals=0 * trials.signals + 7), "no signal"),
        (SpatialFilter(), slow, "hold 0 to 6 Hz, and nothing of spatial.band"),
        (SpatialFilter(band=(64, 90)), trials, "hold 0 to 64 Hz"),
        (SpatialFilter(window=(3, 5)), trials, "last from 0 to 3 s"),
    ]:
        with pytest.raises(InputError, match=cause):
            spatial.fit(given)
    with pytest.raises(InputError, match="not fitted"):
        SpatialFilter().transform(trials.signals)
    with pytest.raises(InputError, match=r"\(n_trials, 8, n_times\)"):
        SpatialFilter().fit(trials).transform(trials.signals[:, :3])
