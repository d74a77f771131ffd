import os
import pickle

import pytest
import torch
from safetensors.torch import load_file, save_file
from torchvision.models import WeightsEnum, resnet18

from wavemi import InputError
from wavemi.evaluation import Result
from wavemi.jobs.build import build_classifier
from wavemi.jobs.composing import compose
from wavemi.models import ResNet, resnet

SHAPE = (3, 32, 32)


@pytest.fixture
def offline(monkeypatch):
    def refuse(*_):
        raise ConnectionError

    monkeypatch.setattr(resnet, "_download", refuse)
    resnet._pretrained.cache_clear()
    yield
    resnet._pretrained.cache_clear()


@pytest.mark.parametrize(("depth", "n_weights"), [(18, 11_689_512), (50, 25_557_032), (101, 44_549_160)])
def test_the_networks_have_their_published_sizes(depth, n_weights):
    with torch.device("meta"):
        assert (
            sum(p.numel() for p in ResNet(SHAPE, 1000, depth=depth, weights="none").parameters()) == n_weights
        )


@pytest.mark.slow
@pytest.mark.parametrize("depth", [18, 50])
def test_the_hubs_weights_load_unchanged(depth):
    if ResNet.starting_weights(depth, require_weights=False) == "random":
        pytest.skip("the hub cannot be reached")
    published = load_file(resnet.hf_hub_download(f"timm/resnet{depth}.a1_in1k", "model.safetensors"))
    state = ResNet(SHAPE, 2, depth=depth).resnet.state_dict()
    assert all(
        torch.equal(state[key], value) for key, value in published.items() if not key.startswith("fc.")
    )


@pytest.mark.parametrize(("name", "save"), [("w.safetensors", save_file), ("w.pth", torch.save)])
def test_a_local_file_gives_the_body_and_must_fit_the_depth(tmp_path, name, save):
    state, path = resnet18().state_dict(), str(tmp_path / name)
    save(state, path)
    network = ResNet(SHAPE, 4, weights=path).resnet
    assert torch.equal(network.layer4[1].conv2.weight, state["layer4.1.conv2.weight"])
    assert network.fc.out_features == 4
    with pytest.raises(InputError, match="not those of a ResNet-50"):
        ResNet(SHAPE, 4, depth=50, weights=path)


@pytest.mark.parametrize(
    ("words", "expected"), [([], "IMAGENET1K_V1"), (["+versions.defaults=2"], "IMAGENET1K_V2")]
)
def test_torchvisions_weights_are_of_one_training_at_all_depths_in_a_new_folder(monkeypatch, words, expected):
    def not_fetched(self, **_):
        raise ConnectionError(self.name)

    monkeypatch.setattr(WeightsEnum, "get_state_dict", not_fetched)
    config = compose(["experiment=superlet_resnet50", "budget=full", "model.weights=torchvision", *words])[0]
    with pytest.raises(InputError) as refusal:
        build_classifier(config).starting_weights()
    assert str(refusal.value.__cause__) == expected


def test_a_weights_file_runs_no_code(tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    (tmp_path / "w.pth").write_bytes(pickle.dumps(Payload(), protocol=2))
    with pytest.raises(InputError, match="not a file of plain tensors"):
        ResNet(SHAPE, 2, weights=str(tmp_path / "w.pth"))
    assert not (tmp_path / "ran").exists()


def test_the_full_budget_stops_without_weights_before_it_reads_data(offline, wavemi, tmp_path):
    arguments = ("experiment=superlet_resnet18", "budget=full", "data=files", "data.path=absent")
    code, output = wavemi("train", *arguments, f"output_dir={tmp_path}")
    assert code == 1
    assert all(f"model.weights={choice}" in output for choice in ("torchvision", "FILE", "none"))


def test_a_smaller_budget_goes_on_from_random_weights_and_says_so(offline, wavemi, tmp_path):
    arguments = ("experiment=superlet_resnet18", "budget=smoke", "model.weights=imagenet", "report=false")
    code, output = wavemi("train", *arguments, f"output_dir={tmp_path}")
    assert code == 0
    assert "Going on from random weights" in output
    assert Result.load(tmp_path).info.weights == "random"
