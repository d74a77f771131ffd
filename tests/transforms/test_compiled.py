"""When the compiled kernels are taken. The contract suite and the oracles check their numbers."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import torch
from torch.testing import assert_close

from wavemi import InputError
from wavemi.transforms import MODWT, MODWTMRA, STFT, Superlet, WaveletPacket, compiled

X = torch.randn(64, 1024, generator=torch.Generator().manual_seed(0))

PROGRAM = """
import sys, torch
from wavemi.transforms import WaveletPacket, compiled
compiled.WORTH_LOADING = 0
x = torch.randn(300, 1024)
y = WaveletPacket(method=sys.argv[1])(x)
torch.testing.assert_close(y, WaveletPacket(method="matmul")(x), atol=1e-4, rtol=0)
print("numba" in sys.modules)
"""


@pytest.fixture
def calls(monkeypatch):
    """The thread of each call of a kernel, in a process that has not used one yet."""
    threads, load = [], compiled._load

    def spying(key):
        kernel = load(key)
        return lambda *arguments: (threads.append(threading.get_ident()), kernel(*arguments))

    monkeypatch.setattr(compiled, "_load", spying)
    monkeypatch.setattr(compiled, "_work_so_far", compiled.Counter())
    monkeypatch.setattr(compiled, "_unusable", set())
    return threads


@pytest.fixture
def nothing_compiled(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiled, "_kernels", {})


@pytest.mark.parametrize("kind", [MODWT, MODWTMRA, WaveletPacket])
@pytest.mark.parametrize("n_threads", [1, 2])
def test_a_kernel_runs_on_as_many_threads_as_pytorch(kind, n_threads, calls, monkeypatch):
    monkeypatch.setattr(torch, "get_num_threads", lambda: n_threads)
    x = X.repeat(5, 1)[:-1]
    assert_close(kind(method="compiled")(x), kind(method="matmul")(x), atol=1e-5, rtol=0)
    assert len(set(calls)) == n_threads


@pytest.mark.parametrize("wavelet", ["haar", "db5", "fk22", "dmey"])
def test_filters_of_any_length_give_the_same_numbers(wavelet):
    x = X[:2, :333].double()
    for kind in (MODWT, MODWTMRA, WaveletPacket):
        assert_close(kind(wavelet, 4, method="compiled")(x), kind(wavelet, 4, method="fft")(x))


@pytest.mark.parametrize("n_times", [2, 7, 75, 448, 640, 1000, 1024, 1183])
@pytest.mark.parametrize("stride", [1, 3, 8])
def test_the_superlets_kernel_gives_the_same_numbers(n_times, stride, calls):
    x, freqs = X.flatten()[: 2 * n_times].view(2, -1).double(), torch.linspace(4, 40, 19)
    expected, kernel = (Superlet(250, freqs, stride=stride, method=name) for name in ("fft", "compiled"))
    assert_close(kernel(x), expected(x), atol=1e-10, rtol=1e-9)
    assert_close(kernel(x.float()), expected(x).float(), atol=2e-6, rtol=1e-5)
    assert calls


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1, 1e6, 1e15])
def test_the_superlets_own_logarithm_holds_for_any_unit(unit):
    kernel, definition = (
        Superlet(250, [8, 20], order=(2.5, 30), method=name) for name in ("compiled", "conv")
    )
    assert_close(kernel(X[:2] * unit).double(), definition(X[:2].double() * unit), atol=0, rtol=2e-4)


def test_auto_loads_a_compiled_kernel_only_once_the_work_repays_it(calls, monkeypatch):
    monkeypatch.setattr(compiled, "_kernels", {})
    monkeypatch.setattr(compiled, "_mark", lambda key: Path(__file__))
    monkeypatch.setattr(compiled, "_load", calls.append)
    monkeypatch.setattr(compiled, "WORTH_LOADING", 2 * 6 * X.numel())
    for expected in (0, 1):
        MODWT()(X)
        assert len(calls) == expected


def test_pytorch_keeps_what_it_has_to_follow(calls):
    transform, plain = MODWT(method="compiled"), MODWT(method="fft")
    assert transform(X.clone().requires_grad_()).requires_grad
    assert_close(torch.func.jvp(transform, (X[:2],), (X[2:4],))[1], plain(X[2:4]))
    assert not calls


def test_auto_compiles_only_once_the_work_repays_it(nothing_compiled, monkeypatch):
    asked = []
    monkeypatch.setattr(compiled, "_load", asked.append)
    monkeypatch.setattr(compiled, "_work_so_far", compiled.Counter())
    monkeypatch.setattr(compiled, "WORTH_COMPILING", 3 * 6 * X.numel())
    for expected in (0, 0, 1):
        MODWT()(X)
        assert len(asked) == expected


def test_auto_leaves_out_a_kernel_where_it_is_slower(calls):
    MODWT(method="compiled")(X), WaveletPacket(method="compiled")(X)
    calls.clear()
    MODWT()(X[:2]), MODWT("db20")(X), WaveletPacket(level=6)(X.repeat(4, 1).view(-1, 64))
    assert not calls
    MODWT()(X)
    assert calls


def test_without_the_extra_auto_works_and_compiled_gives_the_command(nothing_compiled, calls, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.setattr(compiled, "WORTH_COMPILING", 0)
    assert torch.equal(MODWT()(X), MODWT(method="fft")(X))
    with pytest.raises(InputError, match=r"pip install .*\[fast\]"):
        MODWT(method="compiled")(X)
    assert STFT(100, 0.2, 0.04, method="compiled")(X[:1]).shape == (1, 11, 256)


@pytest.mark.slow
def test_a_later_process_takes_the_kernel_and_survives_damage(tmp_path):
    def start(method, folder=tmp_path):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
        return subprocess.Popen(
            [sys.executable, "-c", PROGRAM, method], env=environment, stdout=subprocess.PIPE
        )

    def uses_numba(process):
        output = process.communicate()[0]
        assert process.returncode == 0
        return output.strip() == b"True"

    assert not uses_numba(start("auto"))
    assert all(map(uses_numba, [start("compiled"), start("compiled")]))  # both at once
    assert uses_numba(start("auto"))

    (stored,) = tmp_path.rglob("*.nbc")
    stored.write_bytes(b"damaged")
    assert uses_numba(start("auto"))
    assert not list(tmp_path.rglob("*.ready"))

    (tmp_path / "file").touch()  # no folder can be made in it
    assert uses_numba(start("compiled", tmp_path / "file"))
