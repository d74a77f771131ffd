"""Training and test sets in one file, such as `x_train`, `y_train` and `x_test`."""

import re

import numpy as np

from wavemi.data.files.arrays import class_numbers
from wavemi.data.files.layout import Layout, chosen_axes, fold
from wavemi.data.files.markers import marker_text
from wavemi.data.files.roles import Roles
from wavemi.data.files.variables import Variables, is_matrix
from wavemi.errors import Question

_PARTS = {"train": "train(ing)?", "validation": "val(id|idation)?", "test": "test(ing)?|eval"}
_SIGNALS, _LABELS = "x|data|eeg|signals?|epochs|trials", "y|labels?|targets?|class(es)?"


def _part(found: Variables, content: str, part: str) -> np.ndarray | None:
    words = re.compile(f"({content})({part})|({part})({content})")
    names = (key for key, value in found.items() if isinstance(value, np.ndarray))
    # The two words may also be a struct and its field.
    tails = ((key, fold("".join(key.split(".")[-n:]))) for key in names for n in (1, 2))
    return next((found[key] for key, tail in tails if words.fullmatch(tail)), None)


def roles(found: Variables, layout: Layout) -> Roles | None:
    signals = {name: x for name, part in _PARTS.items() if is_matrix(x := _part(found, _SIGNALS, part))}
    labels = {name: y for name in signals if (y := _part(found, _LABELS, _PARTS[name])) is not None}
    if "train" not in labels:
        return None
    if len(signals) == 1:
        return {"signals": signals["train"], "label": labels["train"]}
    arrays, numbers = list(signals.values()), {name: class_numbers(y) for name, y in labels.items()}
    axes = [
        axis
        for axis in range(arrays[0].ndim)
        if len({(*x.shape[:axis], *x.shape[axis + 1 :]) for x in arrays}) == 1
        and all(signals[name].shape[axis] == len(y) for name, y in numbers.items())
    ]
    if "trials" in (stated := chosen_axes(layout)):
        axes = [axis for axis in axes if axis == stated.index("trials")]
    if len(axes) != 1:
        raise Question(
            "The training and test sets cannot be joined along one axis of trials. Set data.axes, or choose "
            "one set with 'data.variables={signals:NAME,label:NAME}'."
        )
    sizes = {name: x.shape[axes[0]] for name, x in signals.items()}
    joined = np.concatenate([numbers.get(name, np.full(size, np.nan)) for name, size in sizes.items()])
    return {
        "signals": np.concatenate(arrays, axis=axes[0]),
        "label": joined
        if joined.dtype.kind in "iuf"
        else np.array([marker_text(y) for y in joined.astype(str)]),
        "split": np.repeat(["test" if name == "test" else "train" for name in sizes], list(sizes.values())),
    }
