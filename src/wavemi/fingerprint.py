"""Hashes that tell whether trials or settings are the same as before."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from wavemi.moved import released_path
from wavemi.settings import settings_of


def fingerprint(*parts: Any) -> str:
    """A hash of plain data, arrays (by content) and steps (by class and settings).

    Stored runs are recognised by it, so the same parts must give the same hash in every release.
    """

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return [value.shape, str(value.dtype), hashlib.sha256(value.ravel().data).hexdigest()]
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, partial):
            return [value.func, value.keywords]
        if isinstance(value, type | FunctionType):
            return released_path(value.__module__, value.__qualname__)
        if isinstance(value, Mapping | Sequence):
            return dict(value) if isinstance(value, Mapping) else list(value)
        return [*plain(type(value)), settings_of(value)]

    text = json.dumps([1, parts], default=plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]
