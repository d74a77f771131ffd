"""Any scikit-learn classifier as a decoder's last step."""

import warnings
from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import softmax
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.multiclass import OneVsOneClassifier

from wavemi.errors import InputError
from wavemi.inputs.encoding import pick_device
from wavemi.inputs.samples import Samples
from wavemi.models.classifier import Classifier, FitOptions


@dataclass(eq=False)
class EstimatorClassifier(Classifier):
    """Fits `estimator` on flattened inputs, for each pair of classes if `one_vs_one`.

    An estimator without probabilities, such as an SVM, gives the softmax of its decision values. That
    agrees with its predictions and ranks trials, but is not calibrated.
    """

    estimator: BaseEstimator
    one_vs_one: bool = False
    accelerator: str = "auto"
    """For the transform. "cpu" keeps it off the GPU."""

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
        try:
            with warnings.catch_warnings(
                action="ignore", category=ConvergenceWarning
            ):  # max_iter is a budget
                self.fitted_ = estimator.fit(inputs, train.labels)
            self.fitted_.predict(inputs[:1])  # too few samples for k neighbours shows only now
        except ValueError as error:
            raise InputError(f"{type(self.estimator).__name__} cannot be fitted: {error}") from error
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
