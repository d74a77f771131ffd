"""What all transforms share: leading axes, precision, and one plan for each kind of input."""

import inspect
import re
from collections.abc import Callable
from contextlib import nullcontext
from operator import index
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from wavemi.errors import check_choice
from wavemi.transforms import checks
from wavemi.transforms.tiles import is_plain, unfollowed

METHODS = ("auto", "conv", "fft", "matmul", "compiled")
MAX_PLANS = 16

F = TypeVar("F", bound=Callable[..., Any])

Plan = Callable[[Tensor], Tensor]
"""Maps `(n_signals, ...)` to `(n_signals, ...)`, for one signal length, dtype and device."""


class _Plans:
    """Holds plans as attributes. Of a dict, `torch.compile` would miss those that are made as it goes."""


class Transform(nn.Module):
    """The base of all transforms, which map signals `(..., n_times)` to `(..., n_rows, n_columns)`.

    Rows are frequencies and columns are times. Filters are designed in float64 NumPy arrays. The first input
    of each length, dtype and device turns them into a plan, which holds the tensors that such input needs. So
    a transform follows its input, and moving, casting or saving a module does not affect it.

    A subclass sets `output`, and provides `bands` and `_plan`.

    Parameters
    ----------
    method : {"auto", "conv", "fft", "matmul", "compiled"}, default="auto"
        How the filters are applied. All choices agree up to rounding, and "auto" takes the fastest.
        "compiled" needs the `fast` extra. It acts as "auto" where there is no compiled kernel.

    Attributes
    ----------
    output : {"power", "magnitude", "coefficients"}
        What the values are. Coefficients are signed.
    freqs : ndarray of shape (n_rows,)
        The centre of each row in Hz.
    bands : ndarray of shape (n_rows, 2)
        The low and the high edge of each row in Hz.
    """

    output: ClassVar[Literal["power", "magnitude", "coefficients"]]

    def __init__(self, method: str = "auto") -> None:
        super().__init__()
        check_choice("method", method, METHODS)
        self.method = method
        self._plans = _Plans()

    @property
    def freqs(self) -> np.ndarray:
        """The centre of each row in Hz, `(n_rows,)`."""
        return self.bands.mean(axis=1)

    @property
    def bands(self) -> np.ndarray:
        """The low and high edge of each row in Hz, `(n_rows, 2)`."""
        raise NotImplementedError

    def forward(self, x: Tensor) -> Tensor:
        """Transform `(..., n_times)` into `(..., n_rows, n_columns)`."""
        return self._run(self._plan, x)

    def _plan(self, n_times: int, like: Tensor) -> Plan:
        """Prepare `forward` for signals of `n_times` samples, with the dtype and device of `like`."""
        raise NotImplementedError

    def _run(self, planner: Callable[..., Plan], x: Tensor, *args: int, n_rows: int | None = None) -> Tensor:
        """Apply `planner(length, like, *args)` to signals, or to coefficients with `n_rows` rows."""
        x = checks.signals(x, n_rows)
        leading = x.shape[:-1] if n_rows is None else x.shape[:-2]
        flat, kind = x.reshape(leading.numel(), *x.shape[len(leading) :]), x.device.type
        if _rounds_float32(kind, self.method):
            flat = flat.double()
        with torch.autocast(kind, enabled=False) if torch.amp.is_autocast_available(kind) else nullcontext():
            n_times = index(x.shape[-1])
            name = _prepare(self, planner.__name__, n_times, flat.dtype, flat.device, is_plain(flat), *args)
            y = getattr(self._plans, name)(flat)
        return y.reshape(*leading, *y.shape[1:]).to(x.dtype)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_plans": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"_plans": _Plans()})

    def extra_repr(self) -> str:
        names = [name for name in inspect.signature(type(self)).parameters if hasattr(self, name)]
        with np.printoptions(threshold=6, edgeitems=2, precision=3):
            return ", ".join(f"{name}={getattr(self, name)}" for name in names)


def _constant(function: F) -> F:
    """As `torch.compiler.assume_constant_result`, which would take seconds to import the compiler."""
    function._dynamo_marked_constant = True  # type: ignore[attr-defined]
    return function


@_constant
def _prepare(transform: Transform, *kind: Any) -> str:
    """Make the plan for one kind of input, and name it. `like` tells the planner whether that is plain."""
    plans, name = vars(transform._plans), re.sub(r"\W", "_", repr(kind))
    if name not in plans:
        planner, n_times, dtype, device, plain, *args = kind
        with unfollowed():
            like = torch.empty(0, dtype=dtype, device=device, requires_grad=not plain)
            plans[name] = getattr(transform, planner)(n_times, like, *args)
        for oldest in list(plans)[:-MAX_PLANS]:
            plans.pop(oldest, None)
    return name


@_constant
def _rounds_float32(device: str, method: str) -> bool:
    """Whether PyTorch may round float32 products to TF32 or bfloat16 here.

    The answer to that is float64. Switching the flags off would race with other threads and miss `backward`.
    """
    backends: Any = torch.backends
    if not hasattr(backends, "fp32_precision"):  # before torch 2.9
        lowered = torch.get_float32_matmul_precision() != "highest"
        return device in ("cpu", "cuda") and (lowered or (method == "conv" and device == "cuda"))
    if device == "cuda":
        matmul, conv = backends.cuda.matmul, backends.cudnn.conv
    elif device in ("cpu", "xpu"):
        matmul, conv = backends.mkldnn.matmul, backends.mkldnn.conv
    else:
        return False
    used = (matmul, conv) if method == "conv" else (matmul,)
    return any(flags.fp32_precision in ("tf32", "bf16") for flags in used)
