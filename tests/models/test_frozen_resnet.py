from functools import partial

import numpy as np
import pytest
import torch
from builders import noise_trials
from safetensors.torch import save_file
from torchvision.models import resnet18

from wavemi import Decoder, InputError
from wavemi.features import Images
from wavemi.models import FrozenResNet, NetworkClassifier, Training
from wavemi.transforms import Superlet


def fitted(labels, n_classes, n_planes=2, **settings):
    """A network at its start, on images in which class k has a stripe in the k-th quarter of the rows."""
    torch.manual_seed(0)
    images = torch.randn(len(labels), n_planes, 32, 32)
    for image, label in zip(images, labels, strict=True):
        image[-1, 8 * label : 8 * label + 8] += 2
    network = FrozenResNet(images.shape[1:], n_classes, weights="none", **settings)
    network.initialise(images[:24], labels[:24])
    return network, images


@pytest.mark.parametrize(("n_classes", "n_planes"), [(2, 1), (2, 2), (3, 3), (4, 4)])
def test_two_dozen_images_teach_it_which_rows_are_strong(n_classes, n_planes):
    labels = torch.arange(48) % n_classes
    network, images = fitted(labels, n_classes, n_planes)
    assert network(images[24:]).argmax(1).equal(labels[24:])


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_head_starts_where_the_penalised_loss_is_least(n_classes):
    labels = torch.arange(24) % n_classes
    network, images = fitted(labels, n_classes, penalty=2.0)
    loss = torch.nn.functional.cross_entropy(network(images), labels, reduction="sum")
    (loss + 2.0 * network.head.weight.square().sum() / 2).backward()
    slope = network.head.weight.grad[1:]  # of two classes, the first one's logit stays 0
    assert slope.norm() < 0.02 * (2.0 * network.head.weight).norm()


def test_a_class_without_training_images_is_never_predicted():
    labels = torch.tensor([0, 2] * 24)
    network, images = fitted(labels, 3)
    probabilities = network(images).softmax(1)
    assert probabilities.argmax(1).equal(labels)
    assert probabilities[:, 1].max() < 1e-6


def test_the_stage_is_torchvisions_and_no_training_changes_it(tmp_path):
    original = resnet18()
    original(3 * torch.rand(8, 3, 32, 32))  # so that batch norm has statistics of its own
    save_file(original.state_dict(), path := str(tmp_path / "weights.safetensors"))
    recipe = Training(max_epochs=2, lr=0.1, weight_decay=0.1, refresh_batch_norm=True)
    decoder = Decoder(
        NetworkClassifier(partial(FrozenResNet, weights=path), recipe),
        transform=Superlet(128, [10, 20], stride=16),
        features=Images("planes", 32),
    ).fit(trials := noise_trials())
    images, original = torch.rand(2, 3, 32, 32), original.eval()
    expected = original.layer1(original.maxpool(original.bn1(original.conv1(images)).relu()))
    torch.testing.assert_close(decoder.classifier.module.stage(images), expected, atol=1e-4, rtol=1e-4)

    decoder.save(tmp_path / "decoder")
    (tmp_path / "weights.safetensors").unlink()
    np.testing.assert_array_equal(Decoder.load(tmp_path).predict_proba(trials), decoder.predict_proba(trials))


@pytest.mark.parametrize(
    ("shape", "settings", "message"),
    [
        ((64,), {}, "takes images"),
        ((2, 32, 32), {"n_bands": 0}, "model.n_bands"),
        ((2, 32, 32), {"n_bands": 33}, "model.n_bands"),
        ((2, 32, 32), {"penalty": 0}, "model.penalty"),
    ],
)
def test_wrong_settings_are_named(shape, settings, message):
    with pytest.raises(InputError, match=message):
        FrozenResNet(shape, 2, weights="none", **settings)
