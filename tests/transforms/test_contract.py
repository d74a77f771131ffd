"""What holds for every transform, on every path."""

import copy
import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import torch
from torch.testing import assert_close
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from wavemi import transforms
from wavemi._support.settings import settings_of
from wavemi.errors import InputError
from wavemi.transforms import CWT, MODWT, MODWTMRA, STFT, Superlet, Transform, WaveletPacket, tiles
from wavemi.transforms.base import MAX_PLANS, METHODS

SFREQ = 100
CASES = {
    "superlet": partial(Superlet, SFREQ, [10, 20, 35], order=(1, 3.5)),
    "superlet-strided": partial(Superlet, SFREQ, [10, 20, 35], 2.5, 2, 3, growth="additive"),
    "cwt": partial(CWT, SFREQ, [10, 20, 35]),
    "cwt-strided": partial(CWT, SFREQ, [10, 20, 45], "amor", 3),
    "stft": partial(STFT, SFREQ, 0.2, 0.03),
    "stft-odd": partial(STFT, SFREQ, 0.15, 0.2, 5, 40),
    "modwt": partial(MODWT, "sym4", 3, sfreq=SFREQ),
    "modwt-reflected": partial(MODWT, "fk6", 2, boundary="reflection", sfreq=SFREQ),
    "mra": partial(MODWTMRA, "sym4", 3, sfreq=SFREQ),
    "mra-reflected": partial(MODWTMRA, "db2", 2, boundary="reflection", sfreq=SFREQ),
    "packets": partial(WaveletPacket, "db4", 2, sfreq=SFREQ),
    "packets-periodic": partial(WaveletPacket, "sym4", 3, "periodization", sfreq=SFREQ),
}
DEVICES = ["cpu", *(["cuda"] if torch.cuda.is_available() else [])]

assert_exact = partial(assert_close, rtol=1e-10, atol=1e-10)


@pytest.fixture(params=CASES)
def make(request):
    return CASES[request.param]


@pytest.fixture(params=METHODS[1:])
def transform(make, request):
    return make(method=request.param)


@pytest.fixture(params=DEVICES)
def noise(request):
    generator = torch.Generator().manual_seed(0)
    return lambda *shape: torch.randn(shape, generator=generator, dtype=torch.float64).to(request.param)


def test_every_transform_has_a_case():
    exported = [getattr(transforms, name) for name in transforms.__all__]
    classes = {item for item in exported if isinstance(item, type) and issubclass(item, Transform)}
    assert {case.func for case in CASES.values()} == classes - {Transform}


def test_a_batch_with_any_leading_axes_equals_a_loop(transform, noise):
    x = noise(2, 1, 3, 75)
    loop = torch.stack([transform(signal) for signal in x.flatten(0, 2)])
    assert loop.shape[:2] == (6, len(transform.freqs))
    assert_exact(transform(x), loop.unflatten(0, (2, 1, 3)))


@pytest.mark.parametrize("n_times", [1, 2, 3, 17, 128, 331])
def test_every_path_equals_conv1d(make, n_times, noise):
    x = noise(2, n_times)
    expected = make(method="conv")(x)
    for method in METHODS:
        assert_exact(make(method=method)(x), expected)


def test_conv_is_the_only_path_that_calls_conv1d(transform, noise):
    with Recorder() as recorder:
        transform(noise(2, 75))
    assert any("conv" in name for name in recorder.operations) == (transform.method == "conv")


def test_tiles_leave_no_seams(make, transform, noise, monkeypatch):
    x = noise(3, 331 if isinstance(transform, CWT) and transform.method in ("conv", "matmul") else 5201)
    expected = make()(x)
    monkeypatch.setattr(tiles, "CPU_TILE", 4000)
    monkeypatch.setattr(tiles, "ACCELERATOR_TILE", 4000)
    assert_exact(transform(x), expected)
    assert_exact(transform(x.requires_grad_()), expected)


def test_input_may_be_non_contiguous_and_stays_untouched(transform, noise):
    for x in (noise(150, 3).T[:, ::2], noise(75).expand(3, 75), noise(3, 1)):
        before = x.clone(memory_format=torch.contiguous_format)
        assert_exact(transform(x), transform(before.clone()))
        assert torch.equal(x, before)


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_float32_is_close_to_float64(transform, unit, noise):
    x = noise(2, 201) * unit
    single, double = transform(x.float()), transform(x)
    assert (single.dtype, double.dtype) == (torch.float32, torch.float64)
    assert (single - double).abs().max() < 1e-5 * double.abs().max()


def test_gradients_match_finite_differences(transform, noise):
    x = noise(2, 71).requires_grad_()
    assert torch.autograd.gradcheck(transform, x, fast_mode=True, nondet_tol=1e-12, check_forward_ad=True)


def gradient(function, x):
    x = x.clone().requires_grad_()
    return torch.autograd.grad(function(x).square().sum(), x)[0]


@pytest.mark.filterwarnings("ignore:There is a performance drop")
def test_torch_func_takes_a_fresh_transform_and_leaves_it_usable(make, transform, noise):
    x, step = noise(2, 3, 1, 75)
    each_gradient = torch.vmap(torch.func.grad(lambda signal: transform(signal).square().sum()))(x)
    assert_exact(each_gradient, gradient(make(), x))
    assert_exact(gradient(torch.vmap(transform), x), each_gradient)
    expected = (transform(x + 1e-6 * step) - transform(x - 1e-6 * step)) / 2e-6
    assert_close(torch.func.jvp(transform, (x,), (step,))[1], expected, atol=1e-6, rtol=0)
    assert_exact(torch.vmap(transform)(large := noise(2, 32, 500)), transform(large))


@pytest.mark.slow
def test_a_fresh_transform_is_exported_and_compiled_as_one_graph(make, transform, noise):
    x, longer = noise(2, 75), noise(3, 90)
    assert_exact(torch.export.export(transform, (x,)).module()(x), make()(x))
    torch.compiler.reset()
    compiled = torch.compile(transform, backend="aot_eager", fullgraph=True)
    assert_exact(gradient(compiled, x), gradient(make(), x))
    assert_exact(compiled(longer), transform(longer))


@pytest.mark.slow
def test_the_other_members_compile_too(noise):
    packets, modwt, x = CASES["packets"](), CASES["modwt"](), noise(2, 75)

    def everything(x):
        return (
            *packets.levels(x),
            packets.reconstruct(x),
            packets.inverse(packets(x), 75),
            modwt.inverse(modwt(x)),
        )

    assert_exact(torch.compile(everything, backend="aot_eager", fullgraph=True)(x), everything(x))


def test_zeros_give_zeros_and_finite_gradients(transform, noise):
    x = noise(2, 300).float()
    x[0], x[1, 20:] = 0, 0
    assert not transform(x)[0].any()
    y = transform(x.requires_grad_())
    y.sum().backward()
    assert not y[0].any()
    assert x.grad.isfinite().all()


def test_nan_stays_in_its_signal(transform, noise):
    x = noise(3, 140)
    expected = transform(x)
    x[1, [0, 60, -1]] = torch.nan
    y = transform(x)
    assert y[1].isnan().any()
    assert_exact(y[[0, 2]], expected[[0, 2]])


def test_autocast_changes_nothing(make, transform, noise):
    x = noise(2, 140).float()
    with torch.autocast(x.device.type, torch.bfloat16):
        y = transform(x)
    assert_close(y, make(method=transform.method)(x))


def test_products_are_not_left_to_reduced_precision(transform, noise):
    x = noise(2, 140).float()
    expected = transform(x)
    torch.set_float32_matmul_precision("medium")
    try:
        with Recorder() as recorder:
            y = transform(x)
    finally:
        torch.set_float32_matmul_precision("highest")
    assert_close(y, expected)
    assert not [name for name, dtype in recorder.results if "mm" in name and dtype != torch.float64]


def test_half_precision_input_is_transformed_in_float32(make, noise):
    x = noise(2, 75).bfloat16()
    assert_close(make()(x), make()(x.float()))


def test_work_stays_on_the_device_of_the_input(transform):
    x = torch.empty(2, 140, device="meta")
    transform(x)  # designs the filters, which is done on the CPU
    with Recorder() as recorder:
        y = transform(x)
    assert recorder.devices == {"meta"}
    assert y.shape == transform(torch.zeros(2, 140)).shape


def test_casting_or_moving_a_parent_changes_nothing(make, noise):
    x = noise(2, 75)
    parent = torch.nn.Sequential(make())
    expected = parent(x)
    assert_exact(parent.half().float().to(x.device)(x), expected)
    assert_exact(torch.nn.Sequential(make()).half()(x), expected)


def test_inference_mode_does_not_break_later_autograd(transform, noise):
    x = noise(2, 140)
    with torch.inference_mode():
        transform(x)
    transform(x.requires_grad_()).square().sum().backward()
    assert x.grad.any()


def test_settings_copies_and_pickles_rebuild_it(transform, noise):
    x = noise(2, 75)
    expected = transform(x)
    assert not transform.state_dict()
    rebuilt = type(transform)(**settings_of(transform))
    for twin in (rebuilt, copy.deepcopy(transform), pickle.loads(pickle.dumps(transform))):
        assert repr(twin) == repr(transform)
        assert_exact(twin(x), expected)


def test_plans_do_not_pile_up(noise):
    transform = CASES["modwt"]()
    for n_times in range(1, 3 * MAX_PLANS):
        transform(noise(n_times))
    assert len(vars(transform._plans)) == MAX_PLANS


def test_a_sine_is_strongest_in_the_row_that_names_its_frequency(make):
    transform = make()
    freqs, (low, high) = transform.freqs, transform.bands.T
    assert transform.output in ("power", "magnitude", "coefficients")
    assert np.all((low >= 0) & (low <= freqs) & (freqs <= high) & (high <= SFREQ / 2) & (low < high))
    rows = np.flatnonzero((freqs > 0) & (freqs < SFREQ / 2))
    sines = torch.tensor(np.sin(2 * np.pi * freqs[rows, None] * np.arange(800) / SFREQ))
    y = transform(sines)
    assert y.square().mean(dim=-1).argmax(dim=-1).tolist() == rows.tolist()
    assert bool((y < 0).any()) == (transform.output == "coefficients")


def test_an_empty_batch_gives_an_empty_result(transform, noise):
    assert transform(noise(2, 0, 140)).shape == (2, 0, *transform(noise(140)).shape)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (torch.ones(2, 9, dtype=torch.int16), "float32 or float64"),
        (torch.ones(2, 9, dtype=torch.complex64), "float32 or float64"),
        (torch.ones(2, 0), "at least one sample"),
        (torch.tensor(1.0), r"\(\.\.\., n_times\)"),
        (np.ones(9), "torch.as_tensor"),
    ],
)
def test_bad_input_is_named(make, x, message):
    with pytest.raises(InputError, match=message):
        make()(x)


def test_an_unknown_method_lists_the_choices(make):
    with pytest.raises(InputError, match="auto, conv, fft, matmul, compiled"):
        make(method="fast")


def test_importing_loads_no_framework():
    code = "import sys, wavemi.transforms; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "pywt" in loaded.split()
    assert not {"lightning", "hydra", "mne", "sklearn"} & set(loaded.split())


class Recorder(TorchDispatchMode):
    """Notes every operation, and the devices and dtypes of the tensors that it returns."""

    def __init__(self):
        super().__init__()
        self.operations, self.devices, self.results = set(), set(), set()

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        result = func(*args, **(kwargs or {}))
        self.operations.add(func.__name__)
        for tensor in tree_leaves(result):
            if isinstance(tensor, torch.Tensor):
                self.devices.add(tensor.device.type)
                self.results.add((func.__name__, tensor.dtype))
        return result
