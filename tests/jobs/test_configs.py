import re
from pathlib import Path

import pytest
from builders import choices
from composing import compose
from omegaconf import OmegaConf

from wavemi.jobs.build import build_decoder
from wavemi.jobs.targets import build

GROUPS = (
    "data preprocess transform features trainer augment model protocol control budget logger "
    "experiment study arm callbacks debug spatial few_trials"
)


def resolved(*overrides):
    config = compose(*overrides)
    return OmegaConf.to_container(
        OmegaConf.masked_copy(config, [k for k in config if k != "hydra"]), resolve=True
    )


@pytest.mark.parametrize(("group", "choice"), [(g, choice) for g in GROUPS.split() for choice in choices(g)])
def test_every_config_composes_and_builds(group, choice):
    needs_paper = choice.startswith("published")
    config = resolved(f"{group}={choice}", *(["experiment=wpd_wnn"] if needs_paper else []))
    assert build_decoder(config, sfreq=128).classifier
    assert all(build(config[name]) for name in ("data", "preprocess", "protocol", "control"))


def test_the_budget_follows_the_data_unless_it_is_given():
    paper, short = (resolved("experiment=superlet_resnet101", *more) for more in (["data=bci_iv_2a"], []))
    assert (paper["budget"]["name"], short["budget"]["name"]) == ("full", "quick")
    assert (paper["model"]["depth"], paper["features"]["size"]) == (101, 224)
    assert [paper["trainer"][key] for key in ("optimizer", "lr", "max_epochs")] == ["adam", 1e-5, 50]
    assert resolved("data=physionet", "budget=smoke")["budget"]["name"] == "smoke"


def test_the_shallow_cnn_has_its_papers_schedule():
    trainer = resolved("experiment=modwt_shallow_cnn", "data=bci_iv_2b")["trainer"]
    keys = ("lr", "batch_size", "schedule", "step_epochs", "step_factor", "patience")
    assert [trainer[key] for key in keys] == [1e-4, 300, "step", 10, 0.9, None]


def test_what_depends_on_the_dataset_follows_it():
    assert resolved("study=wnn_activations")["preprocess"]["ica"] == 0.05
    assert resolved("study=wnn_activations", "data=physionet")["preprocess"]["ica"] is None
    assert resolved("study=multiscale_baselines")["data"]["classes"] == ["imagery", "rest"]


def test_a_protocol_on_the_command_line_leaves_the_published_arm():
    for arm, split_by in [("published", "sample"), ("leak_free", "run")]:
        config = resolved("study=wnn_classifiers", "protocol=within_subject", f"arm={arm}")
        assert config["protocol"]["split_by"] == split_by


def test_the_docs_name_every_key():
    root = Path(__file__).parents[2]
    docs = " ".join(re.sub(r"```.*?```", "", p.read_text(), flags=re.S) for p in root.glob("docs/*.md"))
    keys = set()
    for path in (root / "conf").rglob("*.yaml"):
        content = OmegaConf.to_container(OmegaConf.load(path))
        for key, value in content.items():
            if key not in ("defaults", "hydra"):
                keys |= {key, *(value if isinstance(value, dict) and key != "seconds" else ())}
    assert not {key for key in keys if not key.startswith("_")} - set(
        re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", docs)))
    )
