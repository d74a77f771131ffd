"""A second device for machines without a GPU. It runs the CPU's kernels under the rules of CUDA and MPS.

It refuses to mix devices, to hand its data to NumPy, to hold float64, and to pool adaptively where the sizes
do not divide. It counts the copies for which a GPU would have to wait, and can run out of memory. It says
nothing about real kernels, autocast, speed or NCCL.

PyTorch cannot forget a device, so `install` belongs in a process of its own; see `run`.
"""

import inspect
import os
import subprocess
import sys
from collections import Counter
from contextlib import nullcontext

import pytest
import torch
from torch.utils._python_dispatch import return_and_correct_aliasing
from torch.utils._pytree import tree_leaves, tree_map_only

NAME = "strict"
aten = torch.ops.aten

waits = Counter()
"""The blocking copies so far, by the line of wavemi that caused them."""

memory = {"free": 1 << 30, "largest_tensor": 1 << 40}
"""In bytes: what the device reports as free, and the size beyond which it runs out."""

_TAKE_CPU_INDICES = (aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_)
_SIZED_BY_THEIR_DATA = (aten.nonzero, aten.masked_select, aten._unique2, aten._local_scalar_dense, aten.equal)


def _wait():
    frame = inspect.currentframe()
    while frame.f_back and not frame.f_globals["__name__"].startswith(("wavemi.", "braindecode.")):
        frame = frame.f_back
    waits[f"{frame.f_globals['__name__']}:{frame.f_lineno}"] += 1


def _is_host(value):
    return isinstance(value, torch.Tensor) and not isinstance(value, DeviceTensor)


def _check_rules(op, args, kwargs):
    leaves, family = tree_leaves((args, kwargs)), op.overloadpacket
    has_host_data = any(_is_host(leaf) and leaf.ndim for leaf in leaves)  # a lone number may come along
    if family is aten.copy_:
        if any(map(_is_host, args[:2])) and not any(args[2:]):
            _wait()
    elif family in _TAKE_CPU_INDICES:
        if _is_host(args[0]):
            raise RuntimeError("Indices on the device cannot index a tensor on the CPU.")
        if has_host_data or any(index is not None and index.dtype == torch.bool for index in args[1]):
            _wait()
    elif has_host_data or any(isinstance(leaf, torch.Generator) for leaf in leaves):
        raise RuntimeError(f"Expected all tensors and generators to be on the same device, in {op}.")
    if family in _SIZED_BY_THEIR_DATA:
        _wait()
    if family is aten._adaptive_avg_pool2d and any(
        max(pair) % min(pair) for pair in zip(args[0].shape[-2:], args[1], strict=True)
    ):
        raise RuntimeError("Adaptive pool MPS: input sizes must be divisible by output sizes.")


class DeviceTensor(torch.Tensor):
    """Claims to be on the device, and keeps its numbers in `host`."""

    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, host):
        in_backward = torch._C._current_graph_task_id() >= 0  # whose formulas choose their own types
        if host.dtype in (torch.float64, torch.complex128) and not in_backward:
            raise TypeError(f"The MPS framework doesn't support {host.dtype}.")
        if host.untyped_storage().nbytes() > memory["largest_tensor"]:
            raise torch.OutOfMemoryError("The strict device is out of memory.")
        layout = {"strides": host.stride(), "storage_offset": host.storage_offset(), "dtype": host.dtype}
        tensor = torch.Tensor._make_wrapper_subclass(cls, host.shape, device=f"{NAME}:0", **layout)
        torch._C._set_conj(tensor, host.is_conj())
        torch._C._set_neg(tensor, host.is_neg())
        tensor.host = host
        return tensor

    def __repr__(self):
        return f"DeviceTensor({self.host})"

    def __format__(self, spec):
        return format(self.host, spec)

    def __reduce_ex__(self, protocol):
        return self.host.__reduce_ex__(protocol)

    def tolist(self):
        _wait()
        return self.host.tolist()

    @classmethod
    def __torch_dispatch__(cls, op, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        _check_rules(op, args, kwargs)
        host_args, host_kwargs = tree_map_only(cls, lambda tensor: tensor.host, (args, kwargs))
        target = kwargs.get("device")
        with torch.autocast("cpu", enabled=False):
            result = op(*host_args, **host_kwargs | ({"device": "cpu"} if target else {}))
        if op is aten.copy_.default:
            return args[0]
        if target and torch.device(target).type != NAME:
            if op is aten._to_copy.default:
                _wait()
            return result
        result = tree_map_only(torch.Tensor, cls, result)
        return return_and_correct_aliasing(op, args, kwargs, result) if op._schema.returns else result


def _upload(source, target, non_blocking=False):
    if not non_blocking:
        _wait()
    getattr(target, "host", target).copy_(getattr(source, "host", source))
    return target


def _register():
    from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

    _setup_privateuseone_for_python_backend(NAME)
    module = getattr(torch, NAME)
    module.get_amp_supported_dtype = lambda: [torch.float16, torch.bfloat16]
    module.get_rng_state = lambda *_: torch.get_rng_state()
    module.set_rng_state = lambda state, *_: torch.set_rng_state(state)
    module.device = lambda *_: nullcontext()
    module.mem_get_info = lambda *_: (memory["free"], memory["free"])
    module.memory_reserved = module.memory_allocated = lambda *_: 0

    library = module.kernels = torch.library.Library("aten", "IMPL")  # its kernels last as long as it does
    library.impl("_copy_from", _upload, "PrivateUse1")
    factories = [aten.empty.memory_format, aten.empty_strided.default, aten.eye.default, aten.eye.m]
    for op in (*factories, aten.arange.default, aten.arange.start, aten.arange.start_step):
        library.impl(op, lambda *a, op=op, **k: DeviceTensor(op(*a, **k | {"device": "cpu"})), "PrivateUse1")
    torch.autograd.set_multithreading_enabled(False)


def install():
    """Make PyTorch offer the device as its accelerator, and Lightning train on it."""
    _register()
    from lightning.pytorch import Trainer
    from lightning.pytorch.accelerators import CPUAccelerator
    from lightning.pytorch.strategies import SingleDeviceStrategy

    from wavemi.training import trainer as wavemis

    device = torch.device(NAME, 0)
    torch.accelerator.is_available = lambda: True
    torch.accelerator.current_accelerator = lambda check_available=False: device

    class AnyDevice(CPUAccelerator):
        def setup_device(self, device):
            pass

    def trainer(**options):
        if options["accelerator"] != "cpu":
            options |= {"accelerator": "auto", "strategy": SingleDeviceStrategy(device, AnyDevice())}
        return Trainer(**options)

    wavemis.Trainer = trainer


def run(path, folder):
    """Run the tests in `path` with the device installed, in a new process, and return what it printed."""
    if not hasattr(torch.utils.backend_registration, "_setup_privateuseone_for_python_backend"):
        pytest.skip("this PyTorch cannot have a device that is written in Python")
    arguments = [str(path), "-q", "--tb=short", "-p", "no:cacheprovider", f"--basetemp={folder}"]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
    done = subprocess.run(
        [sys.executable, __file__, *arguments], capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


if __name__ == "__main__":
    import strict_device  # the tests import it by this name, and must see the same counts

    strict_device.install()
    sys.exit(pytest.main(sys.argv[1:]))
