"""Compiled CPU kernels: when they are taken, where they are kept, and how they share the cores."""

import hashlib
import logging
import math
import os
import platform
import sys
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from itertools import chain
from operator import call
from pathlib import Path
from typing import Any

import numpy as np
import torch
from platformdirs import user_cache_dir
from torch import Tensor

from wavemi._support.locks import locked
from wavemi.errors import InputError, import_extra
from wavemi.transforms.base import Plan
from wavemi.transforms.blocks import NARROW, ROWS
from wavemi.transforms.tiles import is_plain

log = logging.getLogger(__name__)

SMALLEST_CALL = 2**18
WORTH_LOADING = 2**29
WORTH_COMPILING = 2**32
"""Amounts of work, counted in values of a MODWT. "auto" takes no kernel for a smaller call. It loads or
compiles one after PyTorch has done that much in this process, which takes about as long as that step."""

_WORK_A_THREAD = 2**17
_PIECES = 8  # of work, for each thread

_kernels: dict[tuple[str, str], Callable[..., None]] = {}
_unusable: set[tuple[str, str]] = set()
_work_so_far: Counter[tuple[str, str]] = Counter()
_loading = threading.Lock()


@dataclass(frozen=True)
class Kernel:
    """A function of `kernels.py`, for one transform and length of signal.

    `tables` gives its arguments after the signals and their `(n_signals, *shape)` result. `is_faster` says
    whether it suits these filters and this length, and `cost` is the work of one value of the result.
    `around` adds what PyTorch does with its result.
    """

    name: str
    tables: Callable[[], list[Any]]
    shape: tuple[int, int]
    is_faster: bool
    cost: int = 1
    around: Callable[[Plan, Tensor], Tensor] = call


def with_kernel(kernel: Kernel, other: Callable[[], Plan], like: Tensor, method: str) -> Plan:
    """A plan that runs the kernel where `method` and the input allow, and else the `other` plan."""
    if not (is_plain(like) and (method == "compiled" or (method == "auto" and kernel.is_faster))):
        return other()
    dtype, other = like.numpy().dtype, cache(other)
    key, work_a_signal = (kernel.name, dtype.name), kernel.cost * math.prod(kernel.shape)

    @cache
    def tables() -> list[Any]:
        return [
            np.ascontiguousarray(t, dtype) if np.result_type(t).kind == "f" else t for t in kernel.tables()
        ]

    def plan(x: Tensor) -> Tensor:
        work = len(x) * work_a_signal
        if function := _load(key) if method == "compiled" else _if_it_pays(key, work):
            return kernel.around(partial(_run, function, kernel.shape, tables(), work), x)
        return other()(x)

    return plan


def _run(
    kernel: Callable[..., None], shape: tuple[int, int], tables: list[Any], work: int, x: Tensor
) -> Tensor:
    """Python's threads share the work. Numba's own would clash with PyTorch's, and not survive a fork."""
    signals = x.numpy()
    out = np.empty((len(x), *shape), signals.dtype)
    n_threads = max(min(torch.get_num_threads(), len(x), work // _WORK_A_THREAD), 1)
    step = max(len(x) // (_PIECES * n_threads), 1)
    rest = iter(range(n_threads * step, len(x), step))  # shared, so a thread that is held up takes fewer

    def do(thread: int) -> None:
        for first in chain([thread * step], rest):
            kernel(np.ascontiguousarray(signals[first : first + step]), out[first : first + step], *tables)

    with ThreadPoolExecutor(n_threads) as pool:
        others = pool.map(do, range(1, n_threads))
        do(0)
        list(others)
    return torch.from_numpy(out)


def _if_it_pays(key: tuple[str, str], work: int) -> Callable[..., None] | None:
    if work < SMALLEST_CALL or key in _unusable:
        return None
    _work_so_far[key] += work
    is_compiled = _work_so_far[key] >= WORTH_LOADING and os.path.exists(_mark(key))  # noqa: PTH110
    if key in _kernels or is_compiled or _work_so_far[key] >= WORTH_COMPILING:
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
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("wavemi")) / f"kernels{ROWS}x{NARROW}"
    return folder / f"{'-'.join(key)}-{_build_id()}.ready"


@cache
def _build_id() -> str:
    source = Path(__file__).with_name("kernels.py")
    facts: list[Any] = [source, source.stat().st_mtime_ns, sys.version, platform.node()]
    with suppress(PackageNotFoundError):
        facts.append(version("numba"))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
