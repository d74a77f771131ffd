"""Choosing a device, and saying what went wrong with one."""

import gc
import os
import platform
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import torch
from torch import Tensor
from torch.utils.weak import WeakIdKeyDictionary

from wavemi.errors import InputError, MachineError

_copies = WeakIdKeyDictionary()


class DeviceError(MachineError):
    """The GPU failed, or memory ran out."""


def pick_device(accelerator: str = "auto") -> torch.device:
    """The GPU, if there is one that PyTorch can use and `accelerator` is not "cpu"."""
    if accelerator != "cpu" and torch.accelerator.is_available() and not _why_too_old():
        return torch.accelerator.current_accelerator() or torch.device("cpu")
    return torch.device("cpu")


def why_no_gpu() -> str | None:
    """Why PyTorch cannot use this machine's GPU. None if it can, or if there is no sign of one."""
    if torch.accelerator.is_available():
        return _why_too_old()
    if sys.platform == "darwin" and platform.machine() == "arm64":
        return f"PyTorch {torch.__version__} cannot use this Mac's GPU. It may need a newer macOS."
    if not _has_nvidia_card():
        return None
    if not torch.backends.cuda.is_built():
        return (
            f"This machine has an NVIDIA card, but PyTorch {torch.__version__} is a build without CUDA. "
            "Install a CUDA build, as docs/install.md describes."
        )
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) in ("", "-1"):
        return f"This machine has an NVIDIA card, but CUDA_VISIBLE_DEVICES={visible} hides it."
    try:
        torch.cuda.init()
    except RuntimeError as error:
        return f"This machine has an NVIDIA card, but PyTorch cannot use it: {' '.join(str(error).split())}"
    return None


def _why_too_old() -> str | None:
    """PyTorch only warns of a card that is older than all its kernels, and then fails at the first one."""
    built = [int(found[1]) for name in torch.cuda.get_arch_list() if (found := re.match(r"sm_(\d+)", name))]
    if not built or torch.accelerator.current_accelerator() != torch.device("cuda"):
        return None
    major, minor = torch.cuda.get_device_capability()
    if 10 * major + minor >= min(built):
        return None
    return (
        f"This machine's NVIDIA card has the compute capability {major}.{minor}, and PyTorch "
        f"{torch.__version__} needs {min(built) / 10} or more. Install its build for CUDA 12.6, "
        "which takes cards from 5.0 on, as docs/install.md describes."
    )


@contextmanager
def one_thread() -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def release_gpu_memory() -> None:
    """Give back what PyTorch's allocator holds in reserve, so that another process can have it."""
    if torch.cuda.is_initialized():
        gc.collect()
        torch.cuda.empty_cache()


def _has_nvidia_card() -> bool:
    vendors = Path("/sys/class/drm").glob("card*/device/vendor")  # these show even a card without its driver
    return bool(shutil.which("nvidia-smi")) or any(path.read_bytes().strip() == b"0x10de" for path in vendors)


def free_bytes(device: torch.device) -> int:
    """The memory that an accelerator can still give, or 0 if it does not tell."""
    if device.type == "mps":
        return torch.mps.recommended_max_memory() - torch.mps.current_allocated_memory()
    module = torch.get_device_module(device)
    if not hasattr(module, "mem_get_info"):
        return 0
    return module.mem_get_info(device)[0] + module.memory_reserved(device) - module.memory_allocated(device)


def kept_on(device: torch.device, constant: Tensor) -> Tensor:
    """A tensor that never changes, on `device`. It is copied once, since each copy makes a GPU wait."""
    if constant.device == device:
        return constant
    copies = _copies.setdefault(constant, {})
    if device not in copies:
        with torch.inference_mode(False):
            copies[device] = constant.to(device)
    return copies[device]


def is_out_of_memory(error: BaseException) -> bool:
    # MPS, the CPU's allocator and the processes of DDP raise no class of their own.
    pattern = r"out of memory|can't allocate memory|not enough memory|_ALLOC_FAILED"
    return isinstance(error, torch.OutOfMemoryError) or bool(re.search(pattern, str(error)))


@contextmanager
def explaining_device_errors(work: str, advice: str) -> Iterator[None]:
    """Turn a device's failure during `work` into a message. `advice` says how to need less memory."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if is_out_of_memory(error):
            which = "computer" if "DefaultCPUAllocator" in str(error) else "GPU"
            raise DeviceError(f"The {which} ran out of memory during {work}. {advice}") from error
        if found := re.search(r".*\b(CUDA error|cuDNN|CUBLAS_\w+|cuFFT|NCCL|MPS)\b.*", str(error)):
            raise DeviceError(
                f"The GPU failed during {work}: {found[0].strip().rstrip('.')}. "
                "`wavemi doctor` checks it, and trainer.accelerator=cpu does without it."
            ) from error
        raise
