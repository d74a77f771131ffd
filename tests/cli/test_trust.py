import sys

import pandas as pd
import pytest

from wavemi import Decoder, MethodClassifier
from wavemi.data import Simulated

MODULE = """
from pathlib import Path
from sklearn.linear_model import LogisticRegression
from torch import nn
from wavemi.features import Features

Path(__file__).with_name("imported").touch()

class Net(nn.Linear):
    def __init__(self, input_shape, n_classes):
        super().__init__(input_shape[0], n_classes)

class Power(Features):
    def summarise(self, signals, transform):
        return signals.var(-1).log()

class Logistic(LogisticRegression):
    pass
"""
EXPERIMENT = """# @package _global_
defaults: [override /transform: none, override /features: null, override /model: null]
features: {name: power, _target_: own_parts.Power}
model: {name: own, _target_: own_parts.Net}
trainer: {max_epochs: 1}
"""
OWN = ["--config-dir=conf", "experiment=own", "budget=smoke", "data.channels=cross"]
TRIALS = Simulated(n_subjects=1, n_sessions=1, n_runs=1, n_trials=8, channels="cross", seed=5).load()


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / "conf/experiment/own.yaml").write_text(EXPERIMENT)
    (tmp_path / "conf/own_parts.py").write_text(MODULE)
    TRIALS.to_epochs().save(tmp_path / "new-epo.fif", verbose="error")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("own_parts", None)


@pytest.mark.parametrize("model", ["Net", "Logistic"])
def test_nothing_is_imported_until_every_class_is_trusted(model, train, wavemi, tmp_path):
    path = list(sys.path)
    run = train(*OWN, f"model._target_=own_parts.{model}", "refit=true")
    del sys.modules["own_parts"]
    (tmp_path / "conf/imported").unlink()
    predict, flags = (
        ["predict", run, "new-epo.fif", "--out", "new.csv"],
        f"--trust own_parts.{model} --trust own_parts.Power",
    )

    code, output = wavemi(*predict, "--config-dir=conf")
    assert code == 1
    assert f"add {flags} to the command" in output
    assert not (tmp_path / "conf/imported").exists()

    sys.path[:] = path
    assert "name that folder with --config-dir" in wavemi(*predict, *flags.split())[1]
    assert (
        f"names own_parts.{model}, which"
        in wavemi(*predict, "--config-dir=conf", "--trust=own_parts.Power")[1]
    )
    assert "takes a class" in wavemi(*predict, "--trust=own_parts")[1]
    assert wavemi(*predict, "--config-dir=conf", *flags.split())[0] == 0
    own = sys.modules["own_parts"]
    expected = Decoder.load(run, trusted=[own.Power, getattr(own, model)]).predict(TRIALS)
    assert list(pd.read_csv("new.csv")["predicted"]) == list(expected)


def test_a_network_of_your_own_can_start_from_its_saved_decoder(train):
    start = train(*OWN, "refit=true")
    assert (train(*OWN, f"start_from={start}", "data.seed=7") / "metrics.json").exists()


def test_the_classifier_finds_the_same_files():
    classifier = MethodClassifier("own", config_dir="conf").fit(TRIALS.to_epochs())
    assert type(classifier.decoder_.classifier.module).__name__ == "Net"
