"""The strict device's rules, and wavemi at its limits. Run it as `python tests/strict_device.py FILE`."""

import numpy as np
import pytest
import strict_device
import torch
from builders import encode, noise_trials

from wavemi import Decoder
from wavemi.data import Segments
from wavemi.errors import InputError
from wavemi.evaluation import Result
from wavemi.features import Images
from wavemi.models import ClassifierModule, NetworkClassifier, Training, WaveletNet
from wavemi.training.resident import ResidentSamples
from wavemi.transforms import CWT, Superlet

DEVICE = torch.device("strict", 0)
JOB = ("budget=smoke", "data.subjects=[1]", "protocol=cross_session")


@pytest.mark.parametrize(
    "forbidden",
    [
        lambda x: x + torch.ones(5),
        lambda x: x.numpy(),
        lambda x: x.double(),
        lambda x: torch.nn.functional.adaptive_avg_pool1d(x[None], 2),
    ],
)
def test_the_device_refuses_what_a_gpu_refuses(forbidden):
    with pytest.raises((RuntimeError, TypeError)):
        forbidden(torch.ones(5, device=DEVICE))


@pytest.mark.parametrize(
    ("work", "n_waits"),
    [
        (lambda x: x[0].item(), 1),
        (lambda x: x.cpu(), 1),
        (lambda x: x[x > 0], 1),
        (lambda x: torch.ones(5).to(DEVICE), 1),
        (lambda x: torch.ones(5).to(DEVICE, non_blocking=True) + x, 0),
    ],
)
def test_the_device_counts_blocking_copies(work, n_waits):
    x, before = torch.ones(5, device=DEVICE), strict_device.waits.total()
    work(x)
    assert strict_device.waits.total() - before == n_waits


def test_samples_stay_on_the_device_if_they_fit_and_give_the_same_training(train, monkeypatch):
    loaders, curves = [], []
    monkeypatch.setattr(
        ClassifierModule, "on_train_start", lambda m: loaders.append(m.trainer.train_dataloader)
    )
    for free in (1 << 30, 1000):
        monkeypatch.setitem(strict_device.memory, "free", free)
        curves.append(Result.load(train(*JOB, "trainer.max_epochs=3", "trainer.batch_size=5")).curves)
    assert [isinstance(loader.dataset, ResidentSamples) for loader in loaders] == [True, False]
    assert curves[0].equals(curves[1])


def test_a_transform_that_runs_out_of_memory_goes_on_in_smaller_chunks(monkeypatch, caplog):
    trials, cwt = noise_trials(n_trials=200), CWT(128, np.arange(4, 40), method="fft")
    expected = encode(trials, cwt, Images(), Segments(), device=torch.device("cpu")).array
    monkeypatch.setitem(strict_device.memory, "largest_tensor", expected.nbytes // 10)
    with caplog.at_level("INFO"):
        np.testing.assert_allclose(encode(trials, cwt, Images(), Segments()).array, expected, atol=1e-2)
    assert "smaller chunks" in caplog.text
    monkeypatch.setitem(strict_device.memory, "largest_tensor", 10_000)
    with pytest.raises(InputError, match=r"GPU ran out of memory .* Lower transform\.n_freqs"):
        encode(trials, cwt, Images(), Segments())


def test_running_out_of_memory_in_training_or_prediction_names_the_settings(monkeypatch):
    trials = noise_trials(n_trials=64)
    decoder = Decoder(NetworkClassifier(WaveletNet, Training(max_epochs=1, batch_size=64))).fit(trials)
    monkeypatch.setitem(strict_device.memory, "largest_tensor", trials.signals.nbytes)
    with pytest.raises(InputError, match=r"out of memory during prediction\. Lower trainer\.batch_size"):
        decoder.predict(trials)
    with pytest.raises(InputError, match=r"out of memory during training\. Lower trainer\.batch_size"):
        decoder.fit(trials)


def test_the_doctor_compares_the_device_with_the_cpu_and_finds_a_fault(wavemi, monkeypatch):
    code, output = wavemi("doctor")
    assert (code, output.count(" ok difference"), output.count("speed-up")) == (0, 8, 8)
    assert "on strict:0 against the CPU" in output

    forward = Superlet.forward
    monkeypatch.setattr(Superlet, "forward", lambda s, x: forward(s, x) * (1.01 if x.device == DEVICE else 1))
    code, output = wavemi("doctor")
    assert (code, output.count("FAILED")) == (1, 1)
    assert "Superlet FAILED difference 1e-02" in output
