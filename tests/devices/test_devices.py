"""Machines whose GPU cannot be used, imitated. `strict_limits.py` has those whose GPU can."""

import socket
import subprocess
import sys
import warnings

import numpy as np
import pytest
import torch
from builders import noise_trials

from wavemi import Decoder
from wavemi._support import devices
from wavemi.errors import InputError
from wavemi.features import Signals
from wavemi.models import NetworkClassifier, Training, WaveletNet

CSP = ("train", "experiment=csp_lda", "budget=smoke", "report=false")
OLD_DRIVER = "The NVIDIA driver on your system is too old (found version 11040)."


@pytest.fixture
def card(monkeypatch):
    """A card that PyTorch does not use."""

    def initialise():
        raise RuntimeError(OLD_DRIVER)

    monkeypatch.setattr(devices, "_has_nvidia_card", lambda: True)
    monkeypatch.setattr(devices.platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(torch.accelerator, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: True)
    monkeypatch.setattr(torch.cuda, "init", initialise)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)


def test_a_job_says_why_it_cannot_use_the_card_unless_the_cpu_was_asked_for(wavemi, card, tmp_path):
    code, output = wavemi(*CSP, f"output_dir={tmp_path / 'a'}")
    assert code == 0
    assert f"{OLD_DRIVER} The job runs on the CPU." in output
    assert "NVIDIA" not in wavemi(*CSP, "trainer=cpu", f"output_dir={tmp_path / 'b'}")[1]


def test_a_job_that_asks_for_the_card_stops_before_it_reads(wavemi, card, tmp_path):
    code, output = wavemi("train", "trainer.accelerator=gpu", "data.subjects=[99]", f"output_dir={tmp_path}")
    assert code == 1
    assert OLD_DRIVER in output


def test_the_other_reasons_are_told_apart(card, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert "CUDA_VISIBLE_DEVICES= hides it" in devices.why_no_gpu()
    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: False)
    assert "a build without CUDA" in devices.why_no_gpu()
    monkeypatch.setattr(devices, "_has_nvidia_card", lambda: False)
    assert devices.why_no_gpu() is None


@pytest.mark.parametrize(("capability", "expected"), [((7, 0), "cpu"), ((7, 5), "cuda"), ((12, 1), "cuda")])
def test_a_card_that_is_older_than_all_kernels_is_left_alone(monkeypatch, capability, expected):
    monkeypatch.setattr(torch.accelerator, "is_available", lambda: True)
    monkeypatch.setattr(torch.accelerator, "current_accelerator", lambda: torch.device("cuda"))
    monkeypatch.setattr(torch.cuda, "get_arch_list", lambda: ["sm_75", "sm_90a", "sm_120", "compute_120"])
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda: capability)
    assert devices.pick_device().type == expected
    assert ("CUDA 12.6" in (devices.why_no_gpu() or "")) == (expected == "cpu")


def test_lightning_does_not_take_a_card_that_wavemi_leaves_alone(monkeypatch):
    monkeypatch.setattr("lightning.fabric.accelerators.cuda.num_cuda_devices", lambda: 1)
    monkeypatch.setattr("lightning.pytorch.accelerators.cuda.num_cuda_devices", lambda: 1)
    monkeypatch.setattr(devices, "_why_too_old", lambda: "Too old.")
    decoder = Decoder(NetworkClassifier(WaveletNet, Training(max_epochs=1))).fit(noise_trials())
    assert next(decoder.classifier.module.parameters()).device.type == "cpu"


def test_importing_wavemi_on_a_mac_lets_mps_fall_back_to_the_cpu():
    code = "import os, sys; sys.platform = 'darwin'; import wavemi"
    code += "; print(os.environ['PYTORCH_ENABLE_MPS_FALLBACK'])"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"1"


def test_only_warnings_about_the_gpu_get_through(wavemi, monkeypatch, tmp_path):
    def is_available():
        warnings.warn(f"CUDA initialization: {OLD_DRIVER} (Triggered internally at x.cpp:1.)", stacklevel=1)
        warnings.warn("Some chatter.", stacklevel=1)
        return False

    monkeypatch.setattr(torch.accelerator, "is_available", is_available)
    output = wavemi(*CSP, f"output_dir={tmp_path}")[1]
    assert (output.count(OLD_DRIVER), "chatter" in output, "x.cpp" in output) == (1, False, False)


@pytest.mark.parametrize(
    ("complaint", "message"),
    [
        (
            "CUDA error: no kernel image is available\nCompile with...",
            "GPU failed .*no kernel image.*wavemi doctor",
        ),
        ("MPS backend out of memory (MPS allocated: 9 GB)", "GPU ran out of memory.*trainer.batch_size"),
        ("DefaultCPUAllocator: can't allocate memory", "computer ran out of memory.*trainer.batch_size"),
    ],
)
def test_a_failing_device_is_not_blamed_on_the_shape_of_the_inputs(monkeypatch, complaint, message):
    def forward(self, x):
        raise RuntimeError(complaint)

    monkeypatch.setattr(WaveletNet, "forward", forward)
    with pytest.raises(InputError, match=message):
        Decoder(NetworkClassifier(WaveletNet, Training(max_epochs=1))).fit(noise_trials())


@pytest.mark.parametrize(("n_times", "n_bins"), [(640, 32), (350, 32), (20, 32), (7, 1)])
def test_the_probes_bins_are_those_of_adaptive_pooling(n_times, n_bins):
    x = torch.randn(2, 3, n_times, generator=torch.Generator().manual_seed(0))
    expected = torch.nn.functional.adaptive_avg_pool1d(x, n_bins)
    np.testing.assert_allclose(Signals(n_bins=n_bins).summarise(x, None), expected, atol=1e-6)


def test_the_doctor_describes_the_machine_without_the_network(wavemi, card, monkeypatch, tmp_path):
    monkeypatch.setattr(socket, "socket", lambda *_: pytest.fail("opened a socket"))
    (tmp_path / "file").touch()
    monkeypatch.setenv("WAVEMI_DATA_DIR", str(tmp_path / "file" / "data"))
    code, output = wavemi("doctor")
    assert (code, output.count(" ok ")) == (0, 8)
    facts = [f"numpy {np.__version__}", OLD_DRIVER, "peers braindecode", "GB free", "data, cannot be written"]
    assert [fact for fact in facts if fact not in output] == []
