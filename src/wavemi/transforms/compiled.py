"""Compiled CPU kernels: when they are taken, where they are kept, and how they share the cores."""

import hashlib
import logging
import os
import platform
import sys
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
import torch
from platformdirs import user_cache_dir
from torch import Tensor

from wavemi._support.locks import locked
from wavemi.errors import InputError, import_extra
from wavemi.transforms.base import Plan
from wavemi.transforms.tiles import BLOCK, is_plain

log = logging.getLogger(__name__)

WORTH_LOADING = 2**18
"""The fewest output values in one call for which "auto" takes a kernel."""
WORTH_COMPILING = 2**32
"""The output values that a process computes with PyTorch before "auto" compiles. They take about as long."""

_VALUES_A_THREAD = 2**17

_kernels: dict[tuple[str, str], Callable[..., None]] = {}
_unusable: set[tuple[str, str]] = set()
_values_so_far: Counter[tuple[str, str]] = Counter()
_loading = threading.Lock()


def with_kernel(
    name: str,
    tables: Callable[[], list[Any]],
    shape: tuple[int, int],
    other: Callable[[], Plan],
    method: str,
    is_faster: bool,
) -> Plan:
    """A plan that runs the kernel `name` where `method` and the input allow, and else the `other` plan.

    `tables` gives the kernel's arguments after the signals and their `(n_signals, *shape)` result.
    `is_faster` says whether the kernel suits these filters and this length.
    """
    if not (method == "compiled" or (method == "auto" and is_faster)):
        return other()
    tables, other = cache(tables), cache(torch.inference_mode(False)(other))

    def plan(x: Tensor) -> Tensor:
        if is_plain(x):
            signals = x.numpy()
            key = (name, signals.dtype.name)
            kernel = _load(key) if method == "compiled" else _if_it_pays(key, len(x) * shape[0] * shape[1])
            if kernel:
                return torch.from_numpy(_run(kernel, signals, shape, tables()))
        return other()(x)

    return plan


def in_blocks(values: np.ndarray, mode: Any = "constant") -> np.ndarray:
    """Taps, or their offsets, with the last axis padded to whole passes of a kernel."""
    widths = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % BLOCK)]
    return np.ascontiguousarray(np.pad(values, widths, mode))


def _run(kernel: Callable[..., None], x: np.ndarray, shape: tuple[int, int], tables: list[Any]) -> np.ndarray:
    """Python's threads share the work. Numba's own would clash with PyTorch's, and not survive a fork."""
    out, taps = np.empty((len(x), *shape), x.dtype), tables[0].astype(x.dtype)
    n_threads = max(min(torch.get_num_threads(), len(x), out.size // _VALUES_A_THREAD), 1)

    def work(part: int) -> None:
        rows = slice(part * len(x) // n_threads, (part + 1) * len(x) // n_threads)
        kernel(np.ascontiguousarray(x[rows]), out[rows], taps, *tables[1:])

    with ThreadPoolExecutor(n_threads) as pool:
        others = pool.map(work, range(1, n_threads))
        if len(x):
            work(0)
        list(others)
    return out


def _if_it_pays(key: tuple[str, str], n_values: int) -> Callable[..., None] | None:
    if n_values < WORTH_LOADING or key in _unusable:
        return None
    _values_so_far[key] += n_values
    if key in _kernels or _values_so_far[key] >= WORTH_COMPILING or os.path.exists(_mark(key)):  # noqa: PTH110
        try:
            return _load(key)
        except InputError:  # without the extra, PyTorch does the work
            _unusable.add(key)
    return None


def _load(key: tuple[str, str]) -> Callable[..., None]:
    with _loading:
        if key not in _kernels:
            numba = import_extra("numba", "fast")
            from wavemi.transforms import kernels

            signature, mark = kernels.SIGNATURES[key[0]].format(key[1]), _mark(key)
            build = numba.njit(signature, nogil=True, error_model="numpy", cache=True)
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(mark.parent)
            try:
                with locked(
                    mark.with_suffix(".lock"), waiting="Waiting for another job, which is compiling."
                ):
                    _kernels[key] = build(getattr(kernels, key[0]))
            except Exception as error:  # no folder can be written, or numba's files are damaged
                log.debug("The kernel cannot be kept on disk: %r", error)
                _kernels[key] = numba.njit(signature, nogil=True, error_model="numpy")(
                    getattr(kernels, key[0])
                )
                with suppress(OSError):
                    mark.unlink(missing_ok=True)
                    for index in mark.parent.rglob(f"*.{key[0]}-*.nbi"):
                        index.unlink()
            else:
                with suppress(OSError):
                    mark.touch()
            finally:
                numba.config.CACHE_DIR = usual
        return _kernels[key]


def _mark(key: tuple[str, str]) -> Path:
    """A file that says, without importing numba, that this kernel is compiled for this machine.

    Numba runs what it finds in its folder, so that is the user's own, and never a shared `cache_dir`.
    """
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("wavemi")) / f"kernels{BLOCK}"
    return folder / f"{'-'.join(key)}-{_build_id()}.ready"


@cache
def _build_id() -> str:
    source = Path(__file__).with_name("kernels.py")
    facts: list[Any] = [source, source.stat().st_mtime_ns, sys.version, platform.node()]
    with suppress(PackageNotFoundError):
        facts.append(version("numba"))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
