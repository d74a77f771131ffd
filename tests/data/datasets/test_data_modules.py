import hashlib

import numpy as np
import pytest
import torch
from builders import noise_trials
from data.dataset_writers import NAMES_2A, NAMES_2B, GrazSession, write_iva, write_ofner, write_physionet
from lightning.pytorch import Trainer

from wavemi import InputError, data
from wavemi.data.datasets import physionet
from wavemi.evaluation import Protocol
from wavemi.features import Images
from wavemi.models import ClassifierModule, ShallowCNN
from wavemi.transforms import STFT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")


def trainer():
    return Trainer(max_epochs=1, logger=False, enable_checkpointing=False, enable_progress_bar=False)


def write_graz(root, names, stems, classes):
    for seed, stem in enumerate(stems):
        session = GrazSession(names, [np.resize(classes, 12)] * 2, 500, seed=seed)
        session.write_gdf(root / f"{stem}.gdf")
        session.write_labels(root / "labels" / f"{stem}.mat")


def write_runs(root):
    return [write_physionet(root, subject, run) for subject in (1, 2) for run in (4, 8, 12)]


DATASETS = {
    "BCIIV2a": (
        250,
        lambda root: write_graz(root, NAMES_2A, ["A01T", "A01E"], [1, 2, 3, 4]),
        "session",
        {"2"},
    ),
    "BCIIV2b": (
        250,
        lambda root: write_graz(root, NAMES_2B, ["B0101T", "B0102T", "B0103T", "B0104E", "B0105E"], [1, 2]),
        "session",
        {"4", "5"},
    ),
    "BCIIIIIVa": (100, lambda root: write_iva(root, truth=(1, 2) * 8, n_shown=12), "split", {"test"}),
    "Ofner2017": (
        512,
        lambda root: [write_ofner(root, run, data.Ofner2017.CHANNELS) for run in range(1, 11)],
        "run",
        {"9", "10"},
    ),
}


@pytest.mark.parametrize("name", DATASETS)
def test_each_dataset_trains_and_tests_on_its_own_held_out_part(root, name):
    sfreq, write, column, tested = DATASETS[name]
    write(root)
    settings = {"root": str(root), "download": False, "channels": ["C3", "C4"]}
    module = getattr(data, f"{name}DataModule")(STFT(sfreq), Images(), batch_size=8, **settings)
    network, fitter = ClassifierModule(ShallowCNN(module.input_shape, module.n_classes)), trainer()
    fitter.fit(network, module)
    assert "val_loss" in network.history[0]
    table = module.sides["test"].trials.table
    train, validation, test = (module.sides[side].trial_index for side in ("train", "validation", "test"))
    assert sorted([*train, *validation, *test]) == list(range(len(table)))
    assert set(table[column].iloc[test]) == tested
    assert tested.isdisjoint(table[column].iloc[[*train, *validation]])
    assert len(module.by_trial(fitter.predict(network, module))) == len(test)


def test_prepare_data_downloads_and_setup_needs_no_network(server, root, monkeypatch):
    paths = write_runs(server.folder)
    sums = {
        f"{path.parent.name}/{path.name}": hashlib.sha256(path.read_bytes()).hexdigest() for path in paths
    }
    monkeypatch.setattr(physionet, "_checksums", lambda: sums)
    settings = {"root": str(root), "subjects": [1, 2], "mirror": server.url}
    module = data.PhysioNetDataModule(protocol=Protocol("subject", per_subject=False), **settings)
    assert server.requests == []
    module.prepare_data()
    assert (len(server.requests), module.sides) == (6, {})
    module.setup("fit")
    assert len(server.requests) == 6
    assert set(module.by_trial([torch.ones(6, 2)])["subject"]) == {"2"}


def test_copies_of_a_trial_can_be_kept_together(monkeypatch):
    trials = noise_trials()
    trials.signals[12:] = trials.signals[:12]
    monkeypatch.setattr(data.PhysioNet, "load", lambda *_: trials)
    module = data.PhysioNetDataModule(protocol=Protocol("trial", test_size=0.5, keep_together=True))
    module.setup()
    train, test = (set(module.sides[side].trial_index % 12) for side in ("train", "test"))
    assert (len(train | test), train & test) == (12, set())


def test_a_split_by_sample_is_refused():
    with pytest.raises(InputError, match="leaks"):
        data.PhysioNetDataModule(protocol=Protocol("sample"))


@pytest.mark.real
def test_physionet_tests_on_the_last_run_of_each_subject(real_data):
    settings = {"root": str(real_data), "download": False, "subjects": [2, 7], "channels": "central"}
    module = data.PhysioNetDataModule(
        preprocess=data.Preprocess(8, 30), features=Images(), transform=STFT(160), **settings
    )
    module.setup()
    assert [len(module.sides[side]) for side in ("train", "validation", "test")] == [48, 12, 30]
    assert set(module.by_trial([torch.ones(30, 2)])["run"]) == {"12"}
    assert module.sides["test"].trials.origin.preprocess.highpass == 8
