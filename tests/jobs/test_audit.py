"""The audit from end to end, on simulated EEG where the truth is known."""

import json

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def audit(train):
    def run(arguments):
        folder = train("study=audit", "data.n_subjects=2", "data.n_runs=2", *arguments.split())
        findings = json.loads((folder / "audit.json").read_text())["findings"]
        assert findings[0]["sentence"][:25] in (folder / "report.html").read_text().replace("&#39;", "'")
        return {finding["key"]: finding["status"] for finding in findings}

    return run


def test_a_clean_motor_effect_passes(audit):
    found = audit("experiment=csp_lda")
    assert {found[key] for key in ("verdict", "result", "shuffled_labels", "eyes_only", "pre_cue")} == {
        "passed"
    }
    assert found["published"] == "not_applicable"


def test_a_zero_effect_is_called_chance(audit):
    assert audit("experiment=csp_lda data.effect=0")["verdict"] == "chance"


def test_a_planted_gaze_artifact_is_flagged(audit):
    found = audit(
        "experiment=csp_lda preprocess.highpass=0.5 features=signals features.n_bins=8 "
        "data.effect=0 data.gaze=1"
    )
    assert (found["result"], found["eyes_only"], found["verdict"]) == ("passed", "flagged", "flagged")


def test_a_leak_between_channel_images_is_flagged(audit):
    found = audit(
        "experiment=superlet_resnet18 model=knn model.n_neighbors=1 data.channels=null data.effect=0"
    )
    assert found["result"] == "chance"
    assert {found[key] for key in ("published", "published_by_trial", "published_shuffled", "verdict")} == {
        "flagged"
    }
