"""`wavemi doctor`: what this machine has, and whether its accelerator computes what its CPU does."""

import os
import platform
import re
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

import torch

from wavemi._support.devices import free_bytes, pick_device, why_no_gpu
from wavemi.cache.store import Cache
from wavemi.data.datasets.base import data_folder
from wavemi.reports.console import say, show_error
from wavemi.training.checkup import Check, checks

_LIBRARIES = "torch torchvision lightning hydra-core mne numpy scipy pandas scikit-learn pywavelets"
_FOR_DEVELOPERS = ("dev", "docs", "benchmarks")


def doctor() -> None:
    """Print plain lines that can be pasted into a bug report, and exit with 1 if a check fails."""
    device = pick_device()
    sections = {
        "Versions": _versions(),
        "Devices": _devices(device),
        "Extras": _extras(),
        "Folders": _folders(),
    }
    for title, rows in sections.items():
        say(title)
        for name, value in rows:
            say(f"  {name:12} {value}")
    say("Checks, on the CPU alone" if device.type == "cpu" else f"Checks, on {device} against the CPU")
    failed = 0
    for check in checks(device):
        say(f"  {check.name:28} {_outcome(check, device)}")
        failed += not check.passed
    if failed:
        show_error(f"{failed} of the checks failed. Please report this, with all the lines above.")
        raise SystemExit(1)


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _versions() -> Iterator[tuple[str, str]]:
    yield "wavemi", version("wavemi")
    yield "Python", f"{platform.python_version()}, printing in {sys.stdout.encoding}"
    yield "System", platform.platform()
    for package in _LIBRARIES.split():
        yield package, _version(package) or "missing"


def _devices(device: torch.device) -> Iterator[tuple[str, str]]:
    yield (
        "CPU",
        f"{platform.machine()}, {os.cpu_count()} cores, of which PyTorch uses {torch.get_num_threads()}",
    )
    yield "CUDA build", torch.version.cuda or "no"
    if device.type == "cpu":
        yield "GPU", why_no_gpu() or "none found"
    elif device.type == "cuda":
        for index in range(torch.cuda.device_count()):
            card = torch.cuda.get_device_properties(index)
            capability = f"compute capability {card.major}.{card.minor}"
            yield f"cuda:{index}", f"{card.name}, {card.total_memory / 1e9:.1f} GB, {capability}"
    else:
        yield str(device), f"{free_bytes(device) / 1e9:.1f} GB free"


def _extras() -> Iterator[tuple[str, str]]:
    packages = defaultdict(list)
    for requirement in requires("wavemi") or ():
        if match := re.match(r"([\w.-]+).*extra == .([\w-]+)", requirement):
            packages[match[2]].append(match[1])
    for extra, names in packages.items():
        if extra not in _FOR_DEVELOPERS:
            installed = ", ".join(f"{name} {_version(name)}" for name in names)
            yield extra, installed if all(map(_version, names)) else f'missing: pip install "wavemi[{extra}]"'


def _folders() -> Iterator[tuple[str, str]]:
    folders = {"Cache": Cache().path, "Datasets": data_folder(None), "Outputs": Path("outputs")}
    for name, folder in folders.items():
        folder = folder.absolute()
        existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))  # noqa: PTH110
        usable = existing.is_dir() and os.access(existing, os.W_OK)
        room = f"{shutil.disk_usage(existing).free / 1e9:,.1f} GB free" if usable else "cannot be written"
        # A bug report need not give away the user's name.
        shown = "~" / folder.relative_to(Path.home()) if folder.is_relative_to(Path.home()) else folder
        yield name, f"{shown}, {room}"


def _outcome(check: Check, device: torch.device) -> str:
    if check.error:
        return f"FAILED  {check.error}"
    verdict = "ok    " if check.passed else "FAILED"
    if device.type == "cpu":
        return f"{verdict}  {1e3 * check.cpu_seconds:.1f} ms"
    speed_up = check.cpu_seconds / check.device_seconds
    return (
        f"{verdict}  difference {check.difference:.0e}, speed-up {speed_up:.1f}x "
        f"({1e3 * check.cpu_seconds:.1f} ms to {1e3 * check.device_seconds:.1f} ms)"
    )
