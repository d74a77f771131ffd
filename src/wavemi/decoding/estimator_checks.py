"""Check the indices inside stored estimators. scikit-learn's compiled code follows them without looking."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, is_classifier
from sklearn.ensemble._forest import BaseForest
from sklearn.ensemble._gb import BaseGradientBoosting
from sklearn.neighbors import BallTree, KDTree
from sklearn.neighbors._base import NeighborsBase
from sklearn.svm._base import BaseLibSVM
from sklearn.tree import BaseDecisionTree
from sklearn.tree._tree import Tree


def check_estimators(stored: Any) -> None:
    """Raise `ValueError` if a part of these loaded estimators points outside its own arrays."""
    for part in _parts(stored, {}):
        if isinstance(part, BaseDecisionTree) and hasattr(part, "tree_"):
            _check_tree(part.tree_, part.n_features_in_)
        elif isinstance(part, BaseForest | BaseGradientBoosting) and hasattr(part, "estimators_"):
            _check_ensemble(part)
        elif isinstance(part, BaseLibSVM) and hasattr(part, "support_"):
            _check_svm(part)
        elif isinstance(part, NeighborsBase) and hasattr(part, "_fit_X"):
            _check_neighbours(part)
        elif isinstance(part, KDTree | BallTree):
            _check_search_tree(part)
        elif sparse.issparse(part) and hasattr(part, "check_format"):
            part.check_format(full_check=True)


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[Any]:
    if id(value) in seen:
        return
    seen[id(value)] = value
    yield value
    if isinstance(value, BaseEstimator):
        value = vars(value)
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel()
    elif not isinstance(value, list | tuple):
        return
    for item in value:
        yield from _parts(item, seen)


def _require(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(f"{what} do not fit together")


def _within(indices: Any, low: Any, high: int) -> bool:
    return bool(np.all((low <= indices) & (indices < high)))


def _check_tree(tree: Any, n_features: int) -> None:
    _require(isinstance(tree, Tree) and 0 < tree.node_count <= tree.capacity, "the nodes of a tree")
    _require(tree.n_features == n_features and tree.n_outputs > 0 < tree.max_n_classes, "the sizes of a tree")
    nodes = np.flatnonzero(tree.children_left != -1)
    # A child comes after its parent, so no path goes round in a circle.
    children = np.stack([tree.children_left[nodes], tree.children_right[nodes]])
    _require(_within(children, nodes + 1, tree.node_count), "the nodes of a tree")
    _require(_within(tree.feature[nodes], 0, n_features), "the nodes and the features of a tree")


def _check_ensemble(ensemble: Any) -> None:
    """An ensemble checks its input once, and then hands it to its trees unchecked."""
    for member in np.ravel(np.array(ensemble.estimators_, dtype=object)):
        _check_tree(member.tree_, ensemble.n_features_in_)
    if isinstance(ensemble, BaseGradientBoosting):
        n_columns = ensemble._raw_predict_init(np.zeros((1, ensemble.n_features_in_), np.float32)).shape[1]
        _require(
            ensemble.estimators_.shape[1:] == (n_columns,), "the trees and the classes of a boosted model"
        )


def _check_svm(svm: Any) -> None:
    n_classes, n_vectors = len(svm._n_support), len(svm.support_)
    n_pairs = n_classes * (n_classes - 1) // 2
    shapes = [svm._dual_coef_.shape, svm._intercept_.shape, svm._n_support.shape, svm.support_.shape]
    _require(n_classes > 1, "the classes of an SVM")
    _require(
        shapes == [(n_classes - 1, n_vectors), (n_pairs,), (n_classes,), (n_vectors,)], "the arrays of an SVM"
    )
    _require(svm._probA.shape == svm._probB.shape in [(0,), (n_pairs,)], "the probabilities of an SVM")
    if is_classifier(svm):
        _require(svm._n_support.min() >= 0 and svm._n_support.sum() == n_vectors, "the classes of an SVM")
    _require(_within(svm.support_, 0, svm.shape_fit_[0]), "the support vectors of an SVM")
    if svm.kernel != "precomputed":
        _require(
            svm.support_vectors_.shape == (n_vectors, svm.n_features_in_), "the support vectors of an SVM"
        )


def _check_neighbours(model: Any) -> None:
    shape = (model.n_samples_fit_, model.n_features_in_)
    _require(model._fit_X.shape == shape, "the samples of the nearest neighbours")
    _require(model._tree is None or model._tree.data.shape == shape, "the samples of the nearest neighbours")
    if is_classifier(model):
        are_known = model._y.shape == shape[:1] and _within(model._y, 0, len(model.classes_))
        _require(are_known, "the labels of the nearest neighbours")


def _check_search_tree(tree: Any) -> None:
    data, order, nodes, bounds, _, _, n_nodes = tree.__getstate__()[:7]
    n_samples, n_features = data.shape
    n_bounds = 2 if isinstance(tree, KDTree) else 1
    are_sized = len(nodes) == n_nodes > 0 and bounds.shape == (n_bounds, n_nodes, n_features)
    _require(
        are_sized and np.array_equal(np.sort(order), np.arange(n_samples)), "the arrays of a search tree"
    )
    has_children = _within(2 * np.flatnonzero(nodes["is_leaf"] == 0) + 2, 0, n_nodes)
    are_inside = _within(nodes["idx_start"], 0, n_samples + 1) and _within(nodes["idx_end"], 0, n_samples + 1)
    _require(has_children and are_inside, "the nodes of a search tree")
