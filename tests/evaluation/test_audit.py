import html
import json
from pathlib import Path

import pytest
from made_up import report, result
from scipy import stats

from wavemi.evaluation.audit import is_audit
from wavemi.reports import audit
from wavemi.results.result import Failure
from wavemi.results.sweeps import StoredJob

CLEAN = {"result": 0.8, "shuffled_labels": 0.5, "eyes_only": 0.5, "motor_only": 0.8, "pre_cue": 0.5}
PUBLISHED = {"published": 0.8, "published_by_trial": 0.8, "published_shuffled": 0.5}
MOTOR_INPUT = {"ch_names": ["C3", "C4"], "config": {"preprocess": {"highpass": 8, "lowpass": 30}}}


def arms(leaky=(), own=None, n_trials=300, **scores):
    """An audit's outcomes. A score may be "skipped", "failed", or `None` for an arm that never started."""
    outcomes = []
    for arm, score in (CLEAN | dict.fromkeys(PUBLISHED, "skipped") | scores).items():
        overrides = {"arm": arm}
        if isinstance(score, str):
            outcomes.append(Failure(f"It {score} for a reason.", score == "skipped", overrides))
        elif score:
            info = (own or {}) if arm == "result" else {}
            outcomes.append(result(score, n_trials=n_trials, leaky=arm in leaky, overrides=overrides, **info))
    return outcomes


def findings(**scores):
    return {f.key: f for f in audit([StoredJob(Path(str(i)), o) for i, o in enumerate(arms(**scores))])}


def statuses(**scores):
    return {key: finding.status for key, finding in findings(**scores).items()}


def test_a_clean_effect_passes():
    assert set(statuses(**PUBLISHED).values()) == {"passed"}


def test_no_effect_is_called_chance():
    found = statuses(result=0.52, motor_only=0.49)
    assert (found["verdict"], found["result"], found["motor_only"]) == ("chance",) * 3


@pytest.mark.parametrize(
    ("scores", "culprit"),
    [
        ({"eyes_only": 0.8, "motor_only": 0.52}, "eyes_only"),
        ({"eyes_only": 0.8, "motor_only": "skipped"}, "eyes_only"),
        ({"result": 0.98, "eyes_only": 0.98}, "eyes_only"),
        ({"motor_only": 0.52}, "motor_only"),
        ({"shuffled_labels": 0.8}, "shuffled_labels"),
        ({"pre_cue": 0.8}, "pre_cue"),
        ({"leaky": ["result"]}, "result"),
    ],
)
def test_another_explanation_is_flagged(scores, culprit):
    found = statuses(**scores)
    assert found[culprit] == found["verdict"] == "flagged"


@pytest.mark.parametrize("scores", [{}, {"motor_only": "skipped", "own": MOTOR_INPUT}])
def test_gaze_that_the_method_does_not_use_is_noted_and_it_passes(scores):
    found = statuses(eyes_only=0.98, **scores)
    assert (found["eyes_only"], found["verdict"]) == ("noted", "passed")


@pytest.mark.parametrize(
    "change",
    [
        {"ch_names": ["C3", "Fp1"]},
        {"config": {"preprocess": {"highpass": 1, "lowpass": 30}}},
        {"config": {"preprocess": {"highpass": 8, "lowpass": 30, "reference": "average"}}},
    ],
)
def test_any_way_in_for_gaze_keeps_the_flag(change):
    assert statuses(eyes_only=0.98, motor_only="skipped", own=MOTOR_INPUT | change)["eyes_only"] == "flagged"


def test_a_leak_of_samples_is_flagged_apart_from_the_honest_result():
    scores = PUBLISHED | {"published": 0.98, "published_shuffled": 0.98}
    found = statuses(leaky=["published", "published_shuffled"], **scores)
    assert {key for key, status in found.items() if status == "flagged"} == {"verdict", *PUBLISHED}


def test_a_leaky_split_whose_score_survives_is_told_so():
    found = statuses(leaky=["published"], **PUBLISHED)
    assert (found["published"], found["published_by_trial"]) == ("flagged", "passed")


def test_a_control_that_is_significant_only_before_correction_does_not_flag():
    assert result(0.575, n_trials=300).metrics["p_value"] < 0.01
    assert statuses(pre_cue=0.575)["verdict"] == "inconclusive"
    assert statuses(pre_cue=0.6)["verdict"] == "flagged"


@pytest.mark.parametrize("arm", ["shuffled_labels", "eyes_only", "pre_cue", "published_shuffled"])
@pytest.mark.parametrize(
    ("scores", "control", "status"),
    [
        ({"n_trials": 90, "result": 0.95}, 0.61, "inconclusive"),
        ({"n_trials": 300}, 0.56, "inconclusive"),  # its interval leaves out chance
        ({"n_trials": 300}, 0.55, "passed"),
        ({"n_trials": 20, "result": 1.0}, 0.5, "inconclusive"),  # up to 20.1 points
        ({"n_trials": 22, "result": 1.0}, 0.5, "passed"),
        ({"n_trials": 100, "result": 0.69}, 0.5, "inconclusive"),  # up to 9.6 points, of a lead of 19
        ({"n_trials": 100, "result": 0.70}, 0.5, "passed"),
        ({"n_trials": 100, "result": 0.52}, 0.5, "passed"),
    ],
)
def test_a_control_passes_only_if_its_interval_rules_out_much_of_the_score(arm, scores, control, status):
    assert statuses(**scores, **{arm: control})[arm] == status


def test_a_finding_gives_its_interval_and_what_that_rules_out():
    low, high = stats.binomtest(150, 300).proportion_ci(method="wilson")
    sentence = findings(pre_cue=0.5)["pre_cue"].sentence
    assert f"50.0% (95% interval {low:.1%} to {high:.1%}; chance 50.0%" in sentence
    assert f"worth more than {100 * (high - 0.5):.1f} points. Less could go unseen" in sentence


def test_the_audit_counts_cross_validated_trials_as_the_runs_own_test_does():
    outcomes = arms(n_trials=40, result=1.0, motor_only=1.0)
    jobs = [StoredJob(Path(str(i)), outcome) for i, outcome in enumerate(outcomes)]
    assert audit(jobs)[0].status == "passed"
    outcomes[4].metrics["effective_trials"] = 20
    assert audit(jobs)[0].status == "inconclusive"


@pytest.mark.parametrize(
    ("scores", "verdict"),
    [
        ({"eyes_only": "skipped", "motor_only": "skipped"}, "inconclusive"),
        ({"motor_only": "skipped"}, "inconclusive"),
        ({"eyes_only": "skipped", "motor_only": 0.7}, "inconclusive"),
        ({"eyes_only": "skipped"}, "passed"),
        ({"eyes_only": 0.57}, "passed"),
        ({"eyes_only": "skipped", "motor_only": "skipped", "own": MOTOR_INPUT}, "passed"),
        ({"pre_cue": "skipped"}, "passed"),
        ({"pre_cue": 0.57}, "inconclusive"),
        ({"published": "failed"}, "inconclusive"),
    ],
)
def test_a_score_passes_only_if_something_ties_it_to_motor_rhythms(scores, verdict):
    found = findings(**scores)["verdict"]
    assert found.status == verdict
    assert ("not checked by" in found.sentence) == (verdict == "passed" and "skipped" in scores.values())


@pytest.mark.parametrize(
    ("scores", "status"),
    [
        ({"motor_only": 0.745}, "passed"),
        ({"motor_only": 0.735}, "noted"),
        ({"motor_only": 0.655}, "noted"),
        ({"motor_only": 0.645}, "flagged"),
        ({"motor_only": 0.76, "n_trials": 4000}, "noted"),  # a drop that is certain has less leeway
        ({"motor_only": 0.775, "n_trials": 8000}, "passed"),
        ({"motor_only": 0.7, "result": 0.5}, "noted"),
        ({"result": "failed"}, "inconclusive"),
    ],
)
def test_motor_rhythms_are_judged_by_the_share_of_the_lead_that_they_keep(scores, status):
    assert statuses(**{"n_trials": 400} | scores)["motor_only"] == status


@pytest.mark.parametrize(
    ("before", "after", "status"),
    [
        (0.8, 0.75, "passed"),
        (0.8, 0.73, "inconclusive"),
        (0.8, 0.6, "flagged"),
        (0.52, 0.5, "chance"),
        (0.56, 0.52, "inconclusive"),
        (0.5, 0.7, "passed"),
        ("failed", 0.8, "inconclusive"),
    ],
)
def test_a_split_by_trial_is_judged_against_the_published_one(before, after, status):
    assert statuses(published=before, published_by_trial=after)["published_by_trial"] == status


@pytest.mark.parametrize("arm", ["eyes_only", "pre_cue"])
def test_a_cause_in_the_recordings_is_only_noted_when_the_method_has_no_score(arm):
    found = statuses(result=0.5, motor_only=0.5, **{arm: 0.8})
    assert (found[arm], found["verdict"]) == ("noted", "chance")


def test_few_trials_do_not_prove_that_motor_rhythms_keep_the_score():
    assert statuses(n_trials=30, motor_only=0.6)["motor_only"] == "inconclusive"


@pytest.mark.parametrize(
    ("outcome", "status", "verdict"),
    [
        ("skipped", "not_applicable", "passed"),
        ("failed", "not_run", "inconclusive"),
        (None, "not_run", "inconclusive"),
    ],
)
def test_a_control_that_did_not_run_never_passes(outcome, status, verdict):
    found = statuses(eyes_only=outcome)
    assert (found["eyes_only"], found["verdict"]) == (status, verdict)


def test_there_is_no_verdict_without_the_result():
    assert statuses(result="failed", eyes_only=0.8)["verdict"] == "not_run"


def test_each_swept_setting_has_its_own_audit():
    jobs = []
    for name, scores in {"honest": {}, "lucky": {"pre_cue": 0.8}}.items():
        for outcome in arms(**scores):
            getattr(outcome, "info", outcome).overrides["experiment"] = name
            jobs.append(StoredJob(Path(str(len(jobs))), outcome))
    verdicts = {f.settings["experiment"]: f.status for f in audit(jobs) if f.key == "verdict"}
    assert verdicts == {"honest": "passed", "lucky": "flagged"}


def test_the_terminal_the_page_and_the_file_agree(tmp_path):
    text, page = report(tmp_path, arms(eyes_only=0.8, motor_only=0.52), width=400)
    stored = json.loads((tmp_path / "audit.json").read_text())
    assert stored["format_version"] == 1
    verdict = stored["findings"][0]
    assert (verdict["key"], verdict["status"]) == ("verdict", "flagged")
    assert text.strip().endswith(verdict["sentence"])
    assert html.unescape(page).index(verdict["sentence"]) < html.unescape(page).index("<table")


def test_seeds_are_averaged_and_one_leaky_seed_is_enough_for_a_flag():
    def finding(leaky):
        seeds = [
            result(score, seed=i, leaky=leaky and i == 1, overrides={"arm": "result"})
            for i, score in enumerate((0.7, 0.9))
        ]
        return audit([StoredJob(Path(str(i)), outcome) for i, outcome in enumerate(seeds)])[1]

    assert (finding(False).status, finding(True).status) == ("passed", "flagged")
    assert "accuracy of 80.0%" in finding(False).sentence


def test_an_arms_score_is_the_mean_over_its_subjects():
    outcome = result(0.6, 0.9, overrides={"arm": "result"})
    assert "accuracy of 75.0%" in audit([StoredJob(Path("0"), outcome)])[1].sentence


@pytest.mark.parametrize(
    ("names", "expected"),
    [("result pre_cue", True), ("published published_by_trial", False), ("published leak_free", False)],
)
def test_only_a_sweep_over_controls_is_an_audit(names, expected):
    jobs = [StoredJob(Path(arm), Failure("", overrides={"arm": arm})) for arm in names.split()]
    assert is_audit(jobs) == expected


@pytest.mark.parametrize(
    ("scores", "key", "words"),
    [
        ({"eyes_only": 0.9}, "verdict", "Gaze shows in the recordings"),
        ({"eyes_only": 0.57}, "verdict", "Gaze may show"),
        ({"motor_only": 0.7}, "verdict", "Motor rhythms carry most of it"),
        ({"motor_only": 0.7}, "motor_only", "against 80.0% on its whole input (corrected p"),
        ({"result": 0.5}, "motor_only", "which is above chance"),
        ({"result": 0.5, "motor_only": 0.5}, "motor_only", "which is not above chance"),
        (
            {"published": 0.9, "published_by_trial": 0.6, "leaky": ["published"]},
            "published_by_trial",
            "by sample",
        ),
        ({"pre_cue": "failed"}, "pre_cue", "It failed for a reason"),
    ],
)
def test_a_finding_says_what_it_found_and_only_then(scores, key, words):
    assert words in findings(**scores)[key].sentence
    assert key == "motor_only" or words not in findings()[key].sentence


def test_a_finding_says_when_a_probe_stood_in_and_on_what_window():
    outcome = result(0.5, probe=True, window=[-1.0, -0.1], overrides={"arm": "pre_cue"})
    found = {finding.key: finding.sentence for finding in audit([StoredJob(Path("0"), outcome)])}
    assert found["pre_cue"].startswith("In the 1 s before the cue, a simple probe scores")
    assert findings()["pre_cue"].sentence.startswith("Before the cue, the method scores")
