"""Any scikit-learn classifier as a decoder's last step."""

import warnings
from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import softmax
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.multiclass import OneVsOneClassifier

from wavemi._support.devices import pick_device
from wavemi.errors import reworded
from wavemi.features.samples import Samples
from wavemi.training.classifier import Classifier, FitOptions


@dataclass(eq=False)
class EstimatorClassifier(Classifier):
    """A scikit-learn classifier as a decoder's last step. It gets each input flattened to a vector.

    An estimator without probabilities, such as an SVM, gives the softmax of its decision values. That agrees
    with its predictions and ranks the trials, but is not calibrated.

    Parameters
    ----------
    estimator : sklearn.base.BaseEstimator
        The classifier. It is cloned, and gets the run's seed unless it has a `random_state`.
    one_vs_one : bool, default=False
        Whether to fit one estimator for each pair of classes.
    accelerator : str, default="auto"
        Where the transform is computed. "cpu" keeps it off the GPU.

    Attributes
    ----------
    fitted_ : sklearn.base.BaseEstimator
        The fitted clone.
    n_classes_ : int
        The number of classes.

    Examples
    --------
    >>> from wavemi.data import Preprocess, Simulated
    >>> trials = Simulated(n_subjects=1, n_runs=1, channels="central").load(Preprocess(8, 30))
    >>> from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    >>> from wavemi import Decoder
    >>> from wavemi.features import BandCSP
    >>> from wavemi.models import EstimatorClassifier
    >>> decoder = Decoder(EstimatorClassifier(LinearDiscriminantAnalysis()), features=BandCSP())
    >>> decoder.fit(trials).classifier.fitted_.coef_.shape
    (1, 3)
    """

    estimator: BaseEstimator
    one_vs_one: bool = False
    accelerator: str = "auto"

    @property
    def device(self) -> torch.device:
        return pick_device(self.accelerator)

    def fit(self, train: Samples, validation: Samples, options: FitOptions) -> list[dict[str, float]]:
        estimator = clone(self.estimator)
        unseeded = [k for k, v in estimator.get_params().items() if k.endswith("random_state") and v is None]
        estimator.set_params(**dict.fromkeys(unseeded, options.seed))
        if self.one_vs_one and train.n_classes > 2:
            estimator = OneVsOneClassifier(estimator)
        inputs = self.embed(train)
        name = type(self.estimator).__name__
        with reworded(lambda error: f"{name} cannot be fitted: {error}", ValueError):
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # max_iter is meant
                self.fitted_ = estimator.fit(inputs, train.labels)
            self.fitted_.predict(inputs[:1])  # nearest neighbours notices too few samples only here
        self.n_classes_ = train.n_classes
        return []

    def predict_proba(self, samples: Samples) -> np.ndarray:
        inputs = self.embed(samples)
        if hasattr(self.fitted_, "predict_proba"):
            seen = self.fitted_.predict_proba(inputs)
        else:
            values = self.fitted_.decision_function(inputs)
            seen = softmax(values if values.ndim == 2 else np.column_stack([0 * values, values]), axis=1)
        probabilities = np.zeros((len(samples), self.n_classes_))
        probabilities[:, self.fitted_.classes_] = seen
        return probabilities

    def embed(self, samples: Samples) -> np.ndarray:
        return samples.inputs().flatten(1).double().numpy()
