"""Every experiment on the strict device. Run it as `python tests/strict_device.py FILE`."""

import json
from collections import Counter

import numpy as np
import pytest
import strict_device
from builders import choices

from wavemi import Decoder
from wavemi.data import Simulated
from wavemi.evaluation import Result
from wavemi.models import ClassifierModule

SMALL = ("budget=smoke", "data.subjects=[1]", "data.n_trials=6", "protocol=cross_session")


@pytest.fixture
def waits_in_steps(monkeypatch):
    """The blocking copies from the end of each training step to the end of the next one in its epoch."""
    found, before = [], Counter()

    def note(module, outputs, batch, number):
        if number > 0:
            found.append(dict(strict_device.waits - before))
        before.update(strict_device.waits - before)

    monkeypatch.setattr(ClassifierModule, "on_train_batch_end", note)
    return found


@pytest.mark.parametrize("experiment", choices("experiment"))
def test_an_experiment_trains_saves_loads_and_predicts_as_on_the_cpu(
    train, waits_in_steps, monkeypatch, experiment
):
    folder = train(f"experiment={experiment}", *SMALL, "trainer.batch_size=4", "refit=true")
    result, decoder = Result.load(folder), Decoder.load(folder)
    assert result.info.device == str(decoder.classifier.device) == "strict:0"
    assert bool(waits_in_steps) == (len(result.curves) > 0)
    assert [waits for waits in waits_in_steps if waits] == []

    trials = Simulated(subjects=[2], n_sessions=1, n_runs=1, n_trials=8).load()
    on_device = decoder.predict_proba(trials)
    monkeypatch.setattr("torch.accelerator.is_available", lambda: False)
    np.testing.assert_allclose(on_device, Decoder.load(folder).predict_proba(trials), atol=1e-3)


@pytest.mark.parametrize("augment", choices("augment"))
def test_no_augmentation_makes_a_step_wait(train, waits_in_steps, augment):
    train("experiment=wavelet_net", *SMALL, "trainer.batch_size=4", f"augment={augment}")
    assert waits_in_steps
    assert not any(waits_in_steps)


@pytest.mark.parametrize("experiment", ["csp_lda", "superlet_shallow_cnn"])
def test_the_audit_runs_with_its_probes(train, experiment):
    folder = train("study=audit", f"experiment={experiment}", "budget=smoke", "data.subjects=[1]")
    infos = [Result.load(path.parent).info for path in folder.glob("*/metrics.json")]
    assert {info.device for info in infos} == {"strict:0"}
    assert any(info.probe for info in infos)
    assert json.loads((folder / "audit.json").read_text())["findings"]
