"""Checks of settings and input. Each returns what it checked as plain data."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wavemi._support.limits import check_limit
from wavemi.errors import InputError


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a number above 0, not {value!r}.")
    return float(value)


def count(name: str, value: Any, most: float = math.inf) -> int:
    """A whole number from 1 to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= most:
        valid = "of at least 1" if most == math.inf else f"from 1 to {most}"
        raise InputError(f"{name} must be a whole number {valid}, not {value!r}.")
    return int(value)


def numbers(name: str, values: Any) -> np.ndarray:
    """One number or a flat, non-empty sequence of them, as a new float64 vector."""
    try:
        vector = np.array(values.tolist() if isinstance(values, Tensor) else values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.ndim != 1 or not vector.size:
        raise InputError(f"{name} must be a flat list of one or more numbers, not {values!r}.")
    return vector


def frequencies(freqs: Any, sfreq: float) -> np.ndarray:
    """Frequencies in Hz that a signal sampled at `sfreq` can hold."""
    vector = numbers("freqs", freqs)
    check_limit("transform.n_freqs", len(vector))
    invalid = vector[~((vector > 0) & (vector <= sfreq / 2))]
    if invalid.size:
        raise InputError(
            f"Cannot analyse {invalid[-1]:g} Hz in a signal sampled at {sfreq:g} Hz. "
            f"Choose frequencies above 0 and up to the Nyquist frequency, {sfreq / 2:g} Hz."
        )
    return vector


def signals(x: Any, n_rows: int | None = None) -> Tensor:
    """A real tensor `(..., n_times)` or `(..., n_rows, n_times)`. Half precision becomes float32."""
    if not isinstance(x, Tensor):
        raise InputError(f"Expected a torch.Tensor, not {type(x).__name__}. Convert it with torch.as_tensor.")
    if not x.is_floating_point():
        raise InputError(f"Expected a float32 or float64 tensor, not {x.dtype}. Convert it with .float().")
    if x.ndim == 0 or x.shape[-1] == 0 or (n_rows is not None and x.shape[-2:-1] != (n_rows,)):
        shape = "(..., n_times)" if n_rows is None else f"(..., {n_rows}, n_times)"
        raise InputError(f"Expected the shape {shape} with at least one sample, not {tuple(x.shape)}.")
    return x if x.dtype == torch.float64 else x.float()
