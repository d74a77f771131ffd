from pathlib import Path

import pytest
from omegaconf import OmegaConf

from wavemi._support.settings import settings_of
from wavemi.data import datasets
from wavemi.data.preprocessing.preprocess import Preprocess

CONF = Path(__file__).parents[3] / "conf"


def read(path):
    settings = OmegaConf.to_container(OmegaConf.load(CONF / path))
    return settings.pop("_target_").removeprefix("wavemi.data."), settings


@pytest.mark.parametrize(
    "name", ["simulated", "physionet", "bci_iv_2a", "bci_iv_2b", "bci_iii_iva", "ofner2017", "moabb"]
)
def test_a_config_lists_every_setting_and_agrees_with_its_class(name):
    target, settings = read(f"data/{name}.yaml")
    assert settings.pop("name") == name
    cls = getattr(datasets, target)
    assert settings.keys() == settings_of(cls()).keys()
    if cls in datasets.DATASETS:
        assert cls().origin().name == name
        assert (settings["classes"], settings["tmax"]) == (list(cls().class_names()), cls().window()[1])


def test_the_default_preprocessing_does_nothing():
    assert read("preprocess/default.yaml") == ("Preprocess", settings_of(Preprocess()))
