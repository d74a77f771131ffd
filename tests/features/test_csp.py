from dataclasses import replace

import numpy as np
import pytest
import pywt
import torch
from builders import fitted_inputs
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from wavemi import InputError
from wavemi.features import CSP, BandCSP, TangentSpace, covariances
from wavemi.transforms import Superlet, WaveletPacket


def test_two_classes_give_pyriemanns_features(trials):
    peer = pytest.importorskip("pyriemann.spatialfilters").CSP(4, metric="euclid")
    matrices = covariances(trials.signals.astype(float))
    ours, theirs = (csp.fit_transform(matrices, trials.labels) for csp in (CSP(4), peer))
    np.testing.assert_allclose(ours - ours.mean(0), theirs - theirs.mean(0), atol=1e-8)  # scales differ


def test_it_works_in_a_pipeline_and_a_grid_search(trials):
    pipeline = make_pipeline(FunctionTransformer(covariances), CSP(), LinearDiscriminantAnalysis())
    search = GridSearchCV(pipeline, {"csp__n_filters": [2, 4]}, cv=3).fit(trials.signals, trials.labels)
    assert search.best_score_ > 0.75


def test_filters_of_all_pairs_and_bands_are_ranked_by_their_variance_contrast():
    variances = np.ones((3, 2, 4))  # class, band, channel
    variances[2, 1, 3], variances[0, 0, 1] = 9, 3
    matrices = variances[..., None] * np.eye(4)
    assert len(CSP(2).fit(matrices, [0, 1, 2]).filters_) == 2 * 2 * 3
    csp = CSP(2, n_features=4).fit(matrices, [0, 1, 2])
    np.testing.assert_allclose(csp.scores_, [0.8, 0.8, 0.5, 0.5])
    assert csp.bands_.tolist() == [1, 1, 0, 0]
    assert abs(csp.filters_).argmax(axis=1).tolist() == [3, 3, 1, 1]


def test_singular_covariances_give_as_many_filters_as_their_rank(trials):
    referenced = replace(trials, signals=trials.signals - trials.signals.mean(axis=1, keepdims=True))
    features = fitted_inputs(referenced, None, BandCSP(12)).inputs()
    assert features.shape == (128, 4)
    assert LinearDiscriminantAnalysis().fit(features, trials.labels).score(features, trials.labels) > 0.75


def test_bands_are_soft_thresholded_by_their_rms(trials):
    signals, transform = torch.tensor(trials.signals[:1]).double(), WaveletPacket("db4", 3)
    band = transform.reconstruct(signals)[0, :, 1].numpy()
    expected = np.cov(pywt.threshold(band, 0.5 * np.sqrt((band**2).mean()), "soft"), bias=True)
    np.testing.assert_allclose(
        BandCSP(threshold=0.5).summarise(signals, transform)[0, 1], expected, atol=1e-9
    )


def test_the_tangent_space_is_pyriemanns(trials):
    peer = pytest.importorskip("pyriemann.tangentspace").TangentSpace()
    expected = peer.fit_transform(covariances(trials.signals.astype(float)))
    np.testing.assert_allclose(fitted_inputs(trials, None, TangentSpace(0)).inputs(), expected, atol=1e-3)


def test_wrong_inputs_are_explained(trials):
    with pytest.raises(InputError, match="takes covariance matrices"):
        CSP().fit(trials.signals, trials.labels)
    with pytest.raises(InputError, match="need signed signals"):
        fitted_inputs(trials, Superlet(128, [10]), BandCSP())
