"""A program that was written against a release keeps working."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from released import freeze

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def listed(release, name):
    return json.loads((release / f"{name}.json").read_text())


def takes_the_same_calls(old, new):
    """The old parameters keep their places and defaults, and each new one may be left out."""
    by_place = [parameter for parameter in old if not parameter.startswith("*")]
    optional = all("=" in parameter or parameter.startswith("**") for parameter in set(new) - set(old))
    return new[: len(by_place)] == by_place and set(old) <= set(new) and optional


def test_every_name_imports_from_its_old_places_and_takes_its_old_arguments(release):
    broken = []
    for path, members in listed(release, "names").items():
        module, name = path.split(":")
        thing = getattr(importlib.import_module(module), name)
        assert getattr(importlib.import_module(members.pop("defined in")), name) is thing
        assert name in getattr(importlib.import_module(module), "__all__", [name])
        for key, old in members.items():
            member = thing if key == "()" else getattr(thing, key)
            if old is not None and not takes_the_same_calls(old, freeze.parameters(member)):
                broken.append((path, key, old, freeze.parameters(member)))
    assert not broken


def test_every_command_keeps_its_flags(release):
    for command, flags in listed(release, "commands").items():
        assert command in freeze.options()
        assert set(flags) <= set(freeze.options(command))


@pytest.mark.slow
def test_every_command_composes_to_its_old_settings(release):
    """A default that changed on purpose is written with `${since:...}`, so old folders keep theirs."""
    commands = listed(release, "settings")
    version = yaml.safe_load((release / "run/config.yaml").read_text())["versions"].get("defaults", 1)
    for command, own in commands.items():
        old = {key: value for key, value in commands[""]["sets"].items() if key not in own["lacks"]}
        old, new = old | own["sets"], freeze.settings(f"{command} +versions.defaults={version}")
        assert {key: new.get(key, "gone") for key in old} == old, command


@pytest.mark.slow
def test_each_old_module_is_also_an_attribute(release):
    paths = sorted({members["defined in"] for members in listed(release, "names").values()})
    lazy = [
        path for path in paths if path.startswith(("wavemi.inputs", "wavemi.experiment", "wavemi.decoder"))
    ]
    assert lazy
    subprocess.run([sys.executable, "-c", f"import wavemi; {', '.join(lazy)}"], check=True)
