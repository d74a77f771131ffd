"""A setting that a later release adds neither restarts a released run nor gets its folder refused."""

import json
import shutil
import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pytest

from wavemi import features, models
from wavemi.cache.keys import fingerprint
from wavemi.data import Segments
from wavemi.evaluation.fold_outcomes import FoldOutcome
from wavemi.jobs.composing import compose
from wavemi.jobs.folders import FolderTaken, check_same, read_record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/runs.json"))


def as_a_later_release_would_have_it(cls):
    """Make a subclass stand for the same class of ours, moved to another module."""
    cls.__module__, cls.__qualname__ = "wavemi.elsewhere", cls.__base__.__qualname__
    return cls


@as_a_later_release_would_have_it
@dataclass(frozen=True)
class Training(models.Training):
    clip: float = 1.0
    callbacks: list = field(default_factory=list)


@as_a_later_release_would_have_it
class ShallowCNN(models.ShallowCNN):
    def __init__(self, input_shape, n_classes, n_kernels=30, kernel_width=3, pool=10, sizes=(1, 2)):
        pass


def test_a_new_setting_counts_in_a_hash_only_if_it_is_changed():
    released = fingerprint(models.Training(lr=0.1), partial(models.ShallowCNN, pool=5))
    assert fingerprint(Training(lr=0.1, clip=1), partial(ShallowCNN, pool=5, sizes=[1, 2])) == released
    assert fingerprint(Training(lr=0.1, clip=2), partial(ShallowCNN, pool=5)) != released
    assert fingerprint(Training(lr=0.1, callbacks=["a"]), partial(ShallowCNN, pool=5)) != released
    assert fingerprint(Training(lr=0.1), partial(ShallowCNN, pool=5, sizes=[1, 3])) != released


def test_a_users_subclass_keeps_its_hash_and_all_its_own_settings():
    def own(base):
        return dataclass(frozen=True)(type("Own", (base,), {"__annotations__": {"mine": int}, "mine": 0}))

    assert fingerprint(own(Training)()) == fingerprint(own(models.Training)())
    assert fingerprint(own(Training)(mine=1)) != fingerprint(own(Training)())


def test_the_hashes_of_the_released_classes_are_those_of_the_release():
    steps = (Segments(1), features.Images(), models.Training(), partial(models.ResNet, depth=50))
    assert fingerprint(*steps) == "353595521e9585b6b42756f52bd26c15"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_an_unfinished_run_continues_under_a_new_setting(release, tmp_path, monkeypatch, wavemi):
    shutil.copytree(release / "unfinished_run", tmp_path / "run")
    shutil.copy(release / "trials.npz", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys.modules["wavemi.models"], "Training", Training, raising=False)
    saved, save = [], FoldOutcome.save
    monkeypatch.setattr(FoldOutcome, "save", lambda self, path: saved.append(path.name) or save(self, path))
    done = {path.name for path in Path("run").glob("progress/*/*.json")}
    command = ["train", *json.loads((release / "runs.json").read_text())["unfinished_run"].split()]

    assert "trainer.clip was None, not 2" in wavemi(*command, "output_dir=run", "+trainer.clip=2")[1]
    code, output = wavemi(*command, "output_dir=run", "+trainer.clip=1.0", "+trainer.callbacks=[]")
    assert code == 0, output
    assert done
    assert saved
    assert done.isdisjoint(saved)


@pytest.mark.parametrize(("key", "changed"), [("one_vs_one", True), ("segments", {"length": 1})])
def test_a_key_that_no_class_takes_is_held_against_the_default_configuration(key, changed, tmp_path):
    settings = compose([])[0]
    earlier = {name: value for name, value in settings.items() if name != key} | {"versions": {}}
    check_same(tmp_path, earlier, settings)
    with pytest.raises(FolderTaken, match=f"{key} was None"):
        check_same(tmp_path, earlier, settings | {key: changed})


def test_a_record_that_was_cut_short_vouches_for_no_default(tmp_path):
    settings = read_record(RELEASES[0] / "run/config.yaml")
    target = {"_target_": "wavemi.models.Training"}
    with pytest.raises(FolderTaken, match=r"trainer\.lr was None"):
        check_same(
            tmp_path,
            {"trainer": target, "data": settings["data"]},
            {"data": settings["data"], "trainer": target | {"lr": models.Training().lr}},
        )
