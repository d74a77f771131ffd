import json
import shlex
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

from wavemi import InputError
from wavemi.data.trials import KEY
from wavemi.jobs import attempts
from wavemi.jobs.ranges import Range, read_ranges

METHOD = [
    "experiment=csp_lda",
    "data.n_subjects=2",
    "data.n_trials=12",
    "data.channels=cross",
    "report=false",
]
# Above 40 Hz the simulation has no rhythm, so the highpass decides the score.
RANGES = """
preprocess.highpass: [8, 45]
preprocess.lowpass: [60]
features:
  shrinkage: {low: 1e-6, high: 1e-3, log: true}
"""


@pytest.fixture
def search(wavemi, tmp_path):
    def run(*words, ranges=RANGES, folder="search", n=6):
        (tmp_path / "ranges.yaml").write_text(ranges)
        return wavemi(
            "search",
            tmp_path / "ranges.yaml",
            *METHOD,
            "--attempts",
            n,
            *words,
            f"output_dir={tmp_path / folder}",
        )

    return run


def record(folder):
    return json.loads((folder / "search.json").read_text())


@pytest.mark.slow
def test_it_finds_the_planted_setting_and_its_command_repeats_the_test(search, train, wavemi, tmp_path):
    code, output = search("data.effect=1.6", n=8)
    assert code == 0, output
    found, folder = record(tmp_path / "search"), tmp_path / "search"
    assert "preprocess.highpass=8 " in found["command"]
    assert found["importances"]["preprocess.highpass"] > 0.5
    assert len(pd.read_csv(folder / "attempts.csv")) == 8
    again = train(*shlex.split(found["command"])[2:])
    assert (again / "predictions.csv").read_text() == (folder / "best/predictions.csv").read_text()

    (folder / "report.html").unlink()
    assert wavemi("report", folder)[0] == 0
    page = (folder / "report.html").read_text()
    assert all(text in page for text in ("History", "Which settings mattered", found["command"]))

    assert search("data.effect=1.6", n=8)[0] == 0
    assert "has had its one test" in search("data.effect=1.6", n=9)[1]
    assert "a different configuration" in search("data.effect=1.5", n=8)[1]
    assert record(folder) == found


@pytest.mark.parametrize(
    "protocol",
    [
        "within_subject",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("cross_session", "cross_subject", "pooled")
        ),
    ],
)
@pytest.mark.slow
def test_no_attempt_sees_a_trial_that_is_tested(protocol, search, tmp_path, monkeypatch):
    seen, build = set(), attempts.build_experiment

    def spying(config, variants, trials, protocol):
        seen.update(trials.table[KEY].astype(str).itertuples(index=False, name=None))
        return build(config, variants, trials, protocol)

    monkeypatch.setattr(attempts, "build_experiment", spying)
    code, output = search(f"protocol={protocol}", n=1)
    assert code == 0, output
    tested = set(
        pd.read_csv(tmp_path / "search/best/predictions.csv", dtype=str)[KEY].itertuples(
            index=False, name=None
        )
    )
    found = record(tmp_path / "search")
    assert (len(seen), len(tested)) == (found["n_searched"], found["n_held_out"])
    assert tested
    assert seen.isdisjoint(tested)


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ("budget: [quick, full]", "change which trials are tested"),
        ("features.n_filters: [2, 0]", "CSP needs"),
    ],
)
@pytest.mark.slow
def test_an_attempt_that_moves_the_test_or_cannot_run_fails_alone(ranges, message, search, tmp_path):
    code, output = search("protocol=pooled", ranges=ranges, n=4)
    assert code == 0, output
    tried = record(tmp_path / "search")["attempts"]
    assert {(each["accuracy"] is None, message in each["error"]) for each in tried} == {
        (True, True),
        (False, False),
    }


@pytest.mark.slow
def test_an_interrupted_search_goes_on_as_it_would_have(search, tmp_path, monkeypatch):
    assert search(folder="whole-100%", n=4)[0] == 0
    calls, validate = [], attempts.Validator.__call__

    def interrupted(self, settings):
        calls.append(settings)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return validate(self, settings)

    monkeypatch.setattr(attempts.Validator, "__call__", interrupted)
    assert search(n=4)[0] == 130
    assert search(n=4)[0] == 0
    assert len(calls) == 5
    assert calls[2] == calls[3]
    assert record(tmp_path / "search") == record(tmp_path / "whole-100%")


@pytest.mark.slow
def test_workers_end_with_a_killed_search_which_then_continues(search, tmp_path):
    (tmp_path / "ranges.yaml").write_text(RANGES)
    words = [
        "search",
        tmp_path / "ranges.yaml",
        *METHOD,
        "--attempts=500",
        "--workers=2",
        f"output_dir={tmp_path}/search",
    ]
    with subprocess.Popen(
        [sys.executable, "-u", "-m", "wavemi", *words], stdout=subprocess.PIPE, text=True
    ) as job:
        first = next(line for line in job.stdout if line.startswith("Attempt"))
        workers = psutil.Process(job.pid).children()
        job.kill()
    assert len(workers) >= 2
    deadline = time.monotonic() + 60
    while any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in workers):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    code, output = search(n=6)
    assert code == 0, output
    assert first.split(":")[0] + ":" not in output
    tried = record(tmp_path / "search")["attempts"]
    assert [each["number"] for each in tried if each["accuracy"]][:6] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("words", "ranges", "message"),
    [
        ([], "features.n_filtrs: [1, 2]", "Did you mean 'features.n_filters'"),
        ([], "model: [lda, svn]", "Did you mean 'svm'"),
        ([], "features.n_filters: {low: 1.0, high: 6}", "must be a whole number"),
        (["experiment=wpd_wnn", "protocol=published"], "model.alpha: [1, 2]", "would tune the leak"),
        (["control=pre_cue"], RANGES, "takes no control"),
        (["--workers=0"], RANGES, "--workers must be 1 or more"),
    ],
)
def test_a_mistake_is_refused_before_any_attempt(words, ranges, message, search, tmp_path):
    code, output = search(*words, ranges=ranges)
    assert code == 1
    assert message in output
    assert not list(tmp_path.glob("search/*"))


def test_without_optuna_the_install_command_is_given(search, monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    assert 'pip install "wavemi[search]"' in search()[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_ranges_are_read_as_they_were_typed(encoding, tmp_path):
    text = "a.b: {low: 1e-4, high: 1, log: true}\r\nc: [null, '07', [8, 13], é]\r\n"
    text += "d:\r\n  e: {low: 2, high: 8, step: 2}"
    (path := tmp_path / "ranges.yaml").write_bytes(text.encode(encoding))
    ranges = read_ranges(path)
    assert ranges == {
        "a.b": Range(low=1e-4, high=1, log=True),
        "c": Range(("null", '"07"', "[8,13]", '"é"')),
        "d.e": Range(low=2, high=8, step=2),
    }
    assert [each.is_whole for each in (ranges["a.b"], ranges["d.e"])] == [False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must give each setting's values"),
        ("a: [1", "no valid YAML"),
        ("a: [1]\na: [2]", "duplicate key"),
        ("a.b: [1]\na: {b: [2]}", "given twice"),
        ("a: 3", "needs a list or a range"),
        ("a: {low: 1}", "must be numbers"),
        ("a: {low: 2, high: 1}", "low must be under high"),
        ("a: {low: 0, high: 1, log: true}", "low over 0"),
        ("a: {low: 0,5, high: 1}", "Unknown part of a range"),
        ("seed: [1, 2]", "no part of the method"),
        ("data.subjects: [[1], [2]]", "no part of the method"),
    ],
)
def test_a_wrong_range_is_named(text, message, tmp_path):
    (path := tmp_path / "ranges.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_ranges(path)


@pytest.mark.slow
def test_a_start_that_knows_the_trials_cannot_win(search, train, tmp_path):
    network = ["experiment=wavelet_net", "budget=smoke", "protocol=cross_session"]
    start = train(*METHOD, *network, "refit=true")
    code, output = search(*network, ranges=f"start_from: [null, {start}]", n=4)
    assert code == 0, output
    assert "Its validation is leaky" in output
    assert "start_from=null" in record(tmp_path / "search")["command"]
