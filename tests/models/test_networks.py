"""What every network must do, and what each paper says of its own."""

import inspect
from functools import partial

import pytest
import torch
from torch import nn
from torch.nn import functional as F

from wavemi import InputError, models
from wavemi.models import (
    Braindecode,
    FrozenResNet,
    MultiscaleCNN,
    ResNet,
    ShallowCNN,
    WaveletNet,
    WaveletNeuralNetwork,
    WaveletTransfer,
)


def transfer(shape, n_classes, one_person):
    classes = ["left_hand", "right_hand", "feet", "tongue", "rest"][:n_classes]
    names = {"ch_names": ["C3", "Cz", "C4", "CPz"], "class_names": classes}
    return WaveletTransfer(shape, n_classes, sfreq=80, one_person=one_person, **names)


CASES = {
    "shared wavelet_transfer": (partial(transfer, one_person=False), (4, 161)),
    "personal wavelet_transfer": (partial(transfer, one_person=True), (4, 161)),
    "shallow": (ShallowCNN, (12, 41)),
    "multiscale": (MultiscaleCNN, (9, 30)),
    "resnet": (partial(ResNet, weights="none"), (3, 33, 33)),
    "grey resnet": (partial(ResNet, weights="none"), (40, 33)),
    "frozen resnet": (partial(FrozenResNet, weights="none"), (2, 33, 33)),
    "wnn": (WaveletNeuralNetwork, (20,)),
    "wavelet_net": (partial(WaveletNet, sfreq=80), (4, 161)),
    "eegnet": (partial(Braindecode, sfreq=80), (4, 161)),
}


def test_no_network_is_left_out():
    exported = (getattr(models, name) for name in models.__all__)
    networks = {cls for cls in exported if "input_shape" in inspect.signature(cls).parameters}
    assert networks == {type(build(shape, 2)) for build, shape in CASES.values()}


@pytest.mark.parametrize("n_classes", [2, 5])
@pytest.mark.parametrize("name", CASES)
def test_a_network_gives_logits_that_are_the_samples_own_and_its_state_is_complete(name, n_classes):
    build, shape = CASES[name]
    torch.manual_seed(0)
    network, x, y = build(shape, n_classes), torch.randn(10, *shape), torch.arange(10) % n_classes
    if hasattr(network, "initialise"):
        network.initialise(x, y)
    F.cross_entropy(network(x), y).backward()
    assert all(
        p.grad is not None and p.grad.isfinite().all() for p in network.parameters() if p.requires_grad
    )

    copy = build(shape, n_classes).eval()
    copy.load_state_dict(network.state_dict())
    logits = network.eval()(x)
    assert logits.shape == (10, n_classes)
    torch.testing.assert_close(copy(x[:1]), logits[:1], atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("name", ["shallow", "multiscale", "resnet", "eegnet"])
def test_a_vector_is_refused_with_the_features_to_use(name):
    with pytest.raises(InputError, match="features="):
        CASES[name][0]((48,), 2)


def test_the_shallow_cnn_is_one_kernel_as_high_as_the_image_then_relu_and_pooling_by_10():
    network, images = ShallowCNN((96, 1000), 2), torch.randn(2, 96, 1000)
    kernels = network.convolution.weight[:, None]
    assert kernels.shape == (30, 1, 96, 3)
    maps = F.max_pool2d(F.conv2d(images[:, None], kernels, network.convolution.bias).relu(), (1, 10))
    torch.testing.assert_close(network(images), network.head(maps.flatten(1)), atol=1e-5, rtol=1e-5)


def test_the_multiscale_cnn_has_three_kernel_sizes_and_a_single_scale_twin_of_its_size():
    multi, single = MultiscaleCNN((192, 30), 2), MultiscaleCNN((192, 30), 2, kernel_sizes=[5], n_kernels=96)
    assert [m.kernel_size[0] for m in multi.modules() if isinstance(m, nn.Conv1d)] == [3, 5, 7]
    assert sum(p.numel() for p in multi.parameters()) == sum(p.numel() for p in single.parameters())


def test_two_classes_are_a_sigmoid_with_binary_cross_entropy():
    logits, y = MultiscaleCNN((4, 30), 2)(torch.randn(6, 4, 30)), torch.tensor([0, 1, 1, 0, 1, 0])
    torch.testing.assert_close(
        F.cross_entropy(logits, y), F.binary_cross_entropy(logits[:, 1].sigmoid(), y.float())
    )
