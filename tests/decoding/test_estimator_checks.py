"""A stored estimator whose indices point outside its arrays is refused before it can crash the process."""

import numpy as np
import pytest
from builders import noise_trials
from sklearn import ensemble
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.svm import SVC, NuSVC
from sklearn.tree import DecisionTreeClassifier

from wavemi import Decoder, InputError
from wavemi.features import Statistics
from wavemi.models import EstimatorClassifier

TRIALS = noise_trials(40)

ESTIMATORS = {
    "forest": ensemble.RandomForestClassifier(2),
    "tree": DecisionTreeClassifier(),
    "boosted": ensemble.GradientBoostingClassifier(n_estimators=2),
    "bagged": ensemble.BaggingClassifier(n_estimators=2, max_features=0.5),
    "piped": make_pipeline(PolynomialFeatures(), ensemble.ExtraTreesClassifier(2)),
    "svm": SVC(),
    "nu_svm": NuSVC(kernel="linear"),
    "kd_tree": KNeighborsClassifier(algorithm="kd_tree", leaf_size=4),
    "ball_tree": KNeighborsClassifier(algorithm="ball_tree", leaf_size=4),
    "brute": KNeighborsClassifier(algorithm="brute"),
}


def fitted(name):
    return Decoder(EstimatorClassifier(ESTIMATORS[name]), features=Statistics()).fit(TRIALS)


def root(tree_of, field, value):
    def damage(model):
        tree = tree_of(model).tree_
        state = tree.__getstate__()
        state["nodes"] = state["nodes"].copy()
        state["nodes"][field][0] = value
        tree.__setstate__(state)

    return damage


def search_tree(position, change):
    def damage(model):
        state = list(model._tree.__getstate__())
        state[position] = change(np.copy(state[position]))
        model._tree.__setstate__(tuple(state))

    return damage


def nodes(field, value):
    def change(array):
        array[field][-1] = value
        return array

    return search_tree(2, change)


def attribute(name, change):
    return lambda model: setattr(model, name, change(getattr(model, name)))


def first(model):
    return np.ravel(np.array(model.estimators_, dtype=object))[0]


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_sound_estimator_loads(name, tmp_path):
    (decoder := fitted(name)).save(tmp_path)
    np.testing.assert_array_equal(Decoder.load(tmp_path).predict_proba(TRIALS), decoder.predict_proba(TRIALS))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("forest", root(first, "feature", 9)),
        ("forest", root(first, "feature", -5)),
        ("forest", root(first, "left_child", 10**9)),
        ("forest", root(first, "right_child", -1)),
        ("forest", root(first, "left_child", 0)),  # a circle, which would never end
        ("tree", root(lambda model: model, "right_child", 10**6)),
        ("tree", lambda model: delattr(model, "n_features_in_")),
        ("bagged", root(first, "feature", 5)),
        ("piped", root(lambda model: first(model[-1]), "feature", 10**9)),
        ("boosted", root(first, "feature", 10**9)),
        ("boosted", attribute("estimators_", lambda trees: trees.reshape(1, 2))),
        ("boosted", attribute("n_features_in_", lambda n: n - 1)),
        ("svm", attribute("_dual_coef_", lambda array: array[:, :3].copy())),
        ("svm", attribute("_intercept_", lambda array: array[:0].copy())),
        ("svm", attribute("_n_support", lambda array: array + np.int32([10**6, -(10**6)]))),
        ("svm", attribute("support_", lambda array: array + 10**6)),
        ("svm", attribute("support_vectors_", lambda array: array[:, :2].copy())),
        ("svm", attribute("_probA", lambda array: np.ones(5))),
        ("kd_tree", search_tree(1, lambda order: order + 10**6)),
        ("kd_tree", search_tree(3, lambda bounds: bounds[:, :1].copy())),
        ("ball_tree", nodes("idx_end", 10**9)),
        ("ball_tree", nodes("idx_start", -(10**9))),
        ("ball_tree", nodes("is_leaf", 0)),
        ("brute", attribute("_y", lambda labels: labels + 10**6)),
        ("brute", attribute("_y", lambda labels: labels[:3])),
        ("brute", attribute("_fit_X", lambda samples: samples[:, :2].copy())),
    ],
)
def test_a_damaged_one_is_refused(name, damage, tmp_path, monkeypatch):
    decoder = fitted(name)
    damage(decoder.classifier.fitted_)
    decoder.save(tmp_path)
    monkeypatch.setattr(EstimatorClassifier, "predict_proba", lambda *_: pytest.fail("It was run."))
    with pytest.raises(InputError, match="is damaged"):
        Decoder.load(tmp_path)
