"""`ClassifierModule` under a plain `Trainer`."""

import json
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import torch
from builders import noise_trials
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import EarlyStopping, EMAWeightAveraging, LearningRateFinder
from sklearn import metrics
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

from wavemi import InputError, models
from wavemi.data import TrialsDataModule
from wavemi.features import Signals
from wavemi.models import ClassifierModule, ShallowCNN, TimeShift, Training

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")

QUIET = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False, "accelerator": "cpu"}


def trainer(**arguments):
    return Trainer(**QUIET | {"enable_checkpointing": False} | arguments)


def expected_scores(labels, probabilities):
    guess, present = probabilities.argmax(axis=1), np.unique(labels)
    return {
        "loss": -np.log(probabilities[np.arange(len(labels)), labels]).mean(),
        "accuracy": metrics.accuracy_score(labels, guess),
        "balanced_accuracy": metrics.balanced_accuracy_score(labels, guess),
        "f1": metrics.f1_score(labels, guess, labels=present, average="macro"),
        "kappa": metrics.cohen_kappa_score(labels, guess),
        "roc_auc": np.mean([metrics.roc_auc_score(labels == c, probabilities[:, c]) for c in present]),
    }


@pytest.mark.parametrize(("n_classes", "present"), [(2, [0, 1]), (4, [0, 1, 2, 3]), (4, [0, 3])])
def test_the_scores_are_those_of_scikit_learn(n_classes, present):
    rng = np.random.default_rng(0)
    labels = rng.choice(present, 53, p=np.arange(1, len(present) + 1) / sum(range(len(present) + 1)))
    logits = torch.tensor(rng.normal(size=(53, n_classes)) + np.eye(n_classes)[labels]).float()
    loader = DataLoader(TensorDataset(logits, torch.tensor(labels)), batch_size=16)
    module = ClassifierModule(nn.Identity())
    for _ in range(2):  # nothing of one epoch reaches the next
        (found,) = trainer().test(module, loader, verbose=False)
        expected = expected_scores(labels, logits.softmax(-1).numpy())
        assert found == pytest.approx({f"test_{key}": value for key, value in expected.items()}, abs=1e-5)


def test_a_score_that_one_class_leaves_undefined_is_nan():
    loader = DataLoader(TensorDataset(torch.eye(2)[[0, 0, 1]], torch.zeros(3, dtype=torch.long)), 2)
    (found,) = trainer().test(ClassifierModule(nn.Identity()), loader, verbose=False)
    assert np.isnan(found["test_roc_auc"])
    assert found["test_balanced_accuracy"] == pytest.approx(2 / 3)


DDP_PROGRAM = """
import json, sys, numpy as np, torch
from lightning.pytorch import Trainer
from wavemi import Trials
from wavemi.data import TrialsDataModule
from wavemi.features import Signals
from wavemi.models import ClassifierModule, Training

if __name__ == "__main__":
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    trials = Trials.from_arrays(10 * rng.normal(size=(61, 2, 8)), rng.choice([*"abc"], 61), sfreq=8)
    split = np.arange(30), np.arange(30, 44), np.arange(44, 61)
    data = TrialsDataModule(trials, features=Signals(), split=split, batch_size=4)
    network = torch.nn.Sequential(torch.nn.Flatten(), torch.nn.Linear(16, 3))
    module = ClassifierModule(network, Training(lr=1e-12))
    trainer = Trainer(accelerator="cpu", devices=2, strategy="ddp_spawn", max_epochs=1, logger=False)
    trainer.fit(module, data)
    (tested,) = trainer.test(module, data)
    data.setup()
    sides = {
        stage: [data.sides[side].labels.tolist(), network(data.sides[side].inputs()).softmax(-1).tolist()]
        for stage, side in [("train", "train"), ("val", "validation"), ("test", "test")]
    }
    json.dump([module.history[0] | tested, sides], open("found.json", "w"))
"""


@pytest.mark.slow
def test_the_scores_of_two_processes_count_every_sample_once(tmp_path):
    (tmp_path / "program.py").write_text(DDP_PROGRAM)
    subprocess.run([sys.executable, "program.py"], cwd=tmp_path, check=True, capture_output=True)
    found, sides = json.loads((tmp_path / "found.json").read_text())
    for stage, (labels, probabilities) in sides.items():
        for key, value in expected_scores(np.array(labels), np.array(probabilities)).items():
            assert found[f"{stage}_{key}"] == pytest.approx(value, abs=1e-5), (stage, key)


@pytest.fixture(scope="module")
def data():
    return TrialsDataModule(noise_trials(40, n_times=32), features=Signals(), batch_size=8)


def linear(data):
    torch.manual_seed(0)
    return nn.Sequential(nn.Flatten(), nn.Linear(int(np.prod(data.input_shape)), 2))


def saved(module, path):
    fitter = trainer()
    fitter.strategy.connect(module)
    fitter.save_checkpoint(path)
    return path


NETWORKS = {
    "ShallowCNN": ((1, 12, 64), {"n_kernels": 3}),
    "MultiscaleCNN": ((3, 64), {"n_kernels": 2, "kernel_sizes": (3, 5)}),
    "ResNet": ((3, 32, 32), {"weights": None}),
    "FrozenResNet": ((2, 32, 32), {"weights": None}),
    "WaveletNet": ((3, 256), {"sfreq": np.float64(128)}),
    "WaveletNeuralNetwork": ((7,), {"alpha": 2}),
    "Braindecode": ((3, 256), {"sfreq": 128, "seconds": {"kernel_length": 0.25}}),
    "WaveletTransfer": ((3, 160), {"sfreq": 80, "ch_names": ("C3", "Cz", "C4"), "class_names": ["l", "r"]}),
}


def test_no_network_is_left_out_below():
    ours = [getattr(models, name) for name in models.__all__ if name != "Network"]
    assert {cls.__name__ for cls in ours if issubclass(cls, models.Network)} == NETWORKS.keys()


@pytest.mark.parametrize("name", NETWORKS)
def test_a_checkpoint_of_any_of_our_networks_loads_by_its_path_alone(name, tmp_path):
    shape, settings = NETWORKS[name]
    optimizer = partial(torch.optim.RMSprop, momentum=0.5)
    recipe = Training(lr=0.3, optimizer=optimizer, augmentations=[TimeShift(0.2)])
    module = ClassifierModule(getattr(models, name)(torch.Size(shape), 2, **settings), recipe, 7).eval()
    assert json.loads(json.dumps(module.hparams)) == module.hparams
    loaded = ClassifierModule.load_from_checkpoint(saved(module, tmp_path / "a.ckpt")).eval()
    inputs = torch.randn(2, *shape)
    torch.testing.assert_close(loaded(inputs), module(inputs), rtol=0, atol=0)
    assert (loaded.seed, loaded.lr, loaded.recipe.augmentations) == (7, 0.3, [TimeShift(0.2)])
    assert loaded.hparams["recipe"] == module.hparams["recipe"]


def test_a_checkpoint_fetches_no_pretrained_weights(tmp_path):
    path = saved(ClassifierModule(models.ResNet((3, 32, 32), 2, weights=None)), tmp_path / "a.ckpt")
    checkpoint = torch.load(path)
    checkpoint["hyper_parameters"]["network"]["weights"] = str(tmp_path / "gone.safetensors")
    torch.save(checkpoint, path)
    assert isinstance(ClassifierModule.load_from_checkpoint(path).network, models.ResNet)


def test_nothing_that_a_checkpoint_names_is_imported_or_called(tmp_path, monkeypatch, caplog):
    (tmp_path / "planted.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    path = saved(ClassifierModule(ShallowCNN((1, 12, 64), 2)), tmp_path / "a.ckpt")
    original = torch.load(path)

    def load(**changes):
        torch.save(original | {"hyper_parameters": original["hyper_parameters"] | changes}, path)
        return ClassifierModule.load_from_checkpoint(path)

    with pytest.raises(InputError, match=r"planted\.Net, which is none of wavemi's networks"):
        load(network={"_target_": "planted.Net"})
    recipe = {"lr": 0.5, "optimizer": {"_target_": "planted.Optimiser", "_partial_": True}}
    assert load(recipe=recipe, _instantiator="planted.make").recipe == Training(lr=0.5)
    assert "optimizer is left out" in caplog.text
    with pytest.raises(Exception, match="Weights only load failed"):
        load(seed=partial(print, "called"))
    torch.save(original | {"format_version": 2}, path)
    with pytest.raises(InputError, match="newer wavemi"):
        ClassifierModule.load_from_checkpoint(path)


class Focal(ClassifierModule):
    def __init__(self, network, recipe=None, gamma=2.0):
        super().__init__(network, recipe)
        self.save_hyperparameters()


def test_a_subclass_and_a_network_of_your_own_load_too(data, tmp_path):
    path = saved(Focal(ShallowCNN((1, 12, 64), 2), gamma=0.5), tmp_path / "a.ckpt")
    assert Focal.load_from_checkpoint(path).hparams["gamma"] == 0.5
    (seeded := Focal(ShallowCNN((1, 12, 64), 2))).seed = 4
    assert Focal.load_from_checkpoint(saved(seeded, path)).seed == 4
    module = ClassifierModule(linear(data))
    nn.init.constant_(module.network[1].bias, 3)
    loaded = ClassifierModule.load_from_checkpoint(saved(module, path), network=linear(data))
    assert loaded.network[1].bias.tolist() == [3, 3]


@pytest.mark.parametrize(
    "arguments", [{}, {"callbacks": [EMAWeightAveraging(decay=0.8)]}], ids=["last", "mean"]
)
def test_the_module_stops_early_and_ends_with_the_weights_that_validated_best(data, arguments):
    module = ClassifierModule(linear(data), Training(lr=0.02, patience=3))
    trainer(max_epochs=100, **arguments).fit(module, data)
    losses = [record["val_loss"] for record in module.history]
    assert len(losses) == np.argmin(losses) + 1 + 3
    assert trainer().validate(module, data, verbose=False)[0]["val_loss"] == pytest.approx(min(losses))


def test_your_own_early_stopping_stays(data):
    module = ClassifierModule(linear(data), Training(lr=0.02, patience=50))
    trainer(max_epochs=9, callbacks=[EarlyStopping("train_loss", mode="max", patience=2)]).fit(module, data)
    assert len(module.history) == 3


def test_patience_without_validation_trains_on_and_says_so(data, caplog):
    module = ClassifierModule(linear(data), Training(patience=1))
    trainer(max_epochs=3).fit(module, data.train_dataloader())
    assert len(module.history) == 3
    assert "patience had no effect" in caplog.text


def test_a_loader_that_is_taken_out_gives_finished_inputs(data):
    trainer(max_epochs=1).fit(ClassifierModule(linear(data)), data)
    batch = next(iter(data.test_dataloader()))
    torch.testing.assert_close(batch[0], data.sides["test"].inputs())
    assert not torch.allclose(batch[0], data.sides["test"].stored(slice(None)))
    torch.testing.assert_close(data.on_after_batch_transfer(batch, 0)[0], batch[0])


@pytest.mark.parametrize("limit", [{"max_steps": 9}, {"max_time": {"hours": 1}, "min_epochs": 1}], ids=str)
def test_a_schedule_counts_epochs_under_a_trainer_that_does_not(data, limit):
    module = ClassifierModule(linear(data), Training(schedule="step", step_epochs=1, step_factor=0.1))
    stop = EarlyStopping("train_loss", min_delta=100, patience=2)
    trainer(callbacks=[stop], **limit).fit(module, data)
    np.testing.assert_allclose([record["lr"] for record in module.history], [1e-3, 1e-4, 1e-5])


def test_a_rate_that_a_callback_finds_is_the_peak_of_the_schedule(data):
    module, finder = (
        ClassifierModule(linear(data), Training(schedule="one_cycle")),
        LearningRateFinder(1e-5, 0.1, 30),
    )
    trainer(max_epochs=20, callbacks=[finder]).fit(module, data)
    assert module.lr == finder.optimal_lr.suggestion() != 1e-3
    assert max(record["lr"] for record in module.history) == pytest.approx(module.lr, rel=0.05)
