import numpy as np
import pytest
import pywt
import torch
from builders import fitted_inputs, noise_trials
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from wavemi.features import Signals, Statistics
from wavemi.features.statistics import STATISTICS
from wavemi.transforms import WaveletPacket

ORACLES = {
    "mean": lambda x: x.mean(-1),
    "variance": lambda x: stats.moment(x, 2, axis=-1),
    "energy": lambda x: np.linalg.norm(x, axis=-1) ** 2,
    "std": lambda x: x.std(-1),
    "range": lambda x: np.ptp(x, axis=-1),
    "median": lambda x: np.median(x, axis=-1),
    "rms": lambda x: stats.pmean(abs(x), 2, axis=-1),
    "skewness": lambda x: stats.skew(x, axis=-1),
    "kurtosis": lambda x: stats.kurtosis(x, axis=-1),
    "ratio": lambda x: abs(x).mean(-1) / abs(x[[1, 2, 1]]).mean(-1),
}


@pytest.mark.parametrize("name", STATISTICS)
@pytest.mark.parametrize("length", [6, 7])
def test_each_statistic_is_scipys_and_finite_on_a_flat_channel(name, length):
    x = np.random.default_rng(0).standard_normal((3, length))
    np.testing.assert_allclose(STATISTICS[name](torch.tensor(x)), ORACLES[name](x), rtol=1e-10)
    assert STATISTICS[name](torch.zeros(3, length)).isfinite().all()


def test_all_levels_are_the_nodes_of_pywavelets_tree():
    signals = noise_trials(1, 1).signals.astype(float)
    table = Statistics(["energy"], all_levels=True).summarise(torch.tensor(signals), WaveletPacket("db4", 4))
    tree = pywt.WaveletPacket(signals[0, 0], "db4", maxlevel=4)
    expected = [(node.data**2).sum() for level in range(1, 5) for node in tree.get_level(level, "freq")]
    np.testing.assert_allclose(table[0, 0], expected, rtol=1e-9)


def test_scaling_and_pca_are_scikit_learns():
    trials, transform = noise_trials(), WaveletPacket("coif1", 2)
    features = Statistics(["std", "kurtosis"], pca=0.9)
    raw = features.summarise(torch.tensor(trials.signals), transform).flatten(1).numpy()
    expected = make_pipeline(StandardScaler(), PCA(0.9)).fit_transform(raw)
    np.testing.assert_allclose(fitted_inputs(trials, transform, features).inputs(), expected, atol=2e-3)


def test_signals_are_standardised_by_channel_and_a_flat_one_stays_zero():
    trials = noise_trials()
    trials.signals[:, 0] += 5000
    trials.signals[:, 2] = 7
    inputs = fitted_inputs(trials, None, Signals()).inputs()
    np.testing.assert_allclose(inputs.mean((0, 2)), 0, atol=1e-3)
    np.testing.assert_allclose(inputs.std((0, 2)), [1, 1, 0], atol=1e-3)
