import io
import logging
import time
from types import SimpleNamespace

import pytest
from builders import csp_decoder
from rich.console import Console

from wavemi import Decoder
from wavemi._support import progress
from wavemi._support.phrases import duration
from wavemi.evaluation import Protocol
from wavemi.evaluation.rehearsal import training_seconds
from wavemi.jobs import estimate, runner
from wavemi.models import NetworkClassifier, Training, WaveletNet
from wavemi.reports import progress_display


@pytest.fixture
def clock(monkeypatch):
    """Time that passes only when a test says so."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    for module in (progress, estimate):
        monkeypatch.setattr(module, "time", clock)
    return clock


def test_each_long_step_of_a_job_counts_to_its_end(train, titles):
    train("budget=smoke", "data.n_subjects=2", "data.n_trials=6", "refit=true", "data.seed=71")
    expected = {"Simulating": 2, "Computing the Superlet": 24, "Training": 4, "Fitting decoders": 2}
    assert {title: titles[title] for title in expected} == {title: (n, n) for title, n in expected.items()}
    assert progress.under_way() == []


def test_a_log_gets_plain_lines_ever_more_rarely(clock):
    lines = progress_display.Lines(Console(file=(file := io.StringIO())))
    with progress.stage("Reading", 3600, "files") as reading:
        for clock.now in range(3600):
            reading.advance_to(clock.now)
            lines.show(progress.under_way())
    printed = file.getvalue().splitlines()
    assert printed[0] == "Reading: 10 of 3,600 files, about 60 minutes left."
    assert [line.split()[1] for line in printed[:8]] == [
        "10",
        "30",
        "70",
        "150",
        "310",
        "630",
        "1,230",
        "1,830",
    ]


def test_a_terminal_gets_a_bar_even_while_a_step_reports_nothing(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress_display, "FIRST_BAR", 0)
    console, deadline = Console(file=(file := io.StringIO()), force_terminal=True), time.monotonic() + 60
    with progress_display.showing_progress(console), progress.stage("ICA of [61] channels"):
        while "ICA of [61] channels" not in file.getvalue():
            assert time.monotonic() < deadline
            time.sleep(0.01)
    assert "\x1b[?25h" in file.getvalue()  # the cursor is shown again


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(1.2, "1 second"), (89, "89 seconds"), (170, "3 minutes"), (253 * 3600, "250 hours")],
)
def test_durations_are_round(seconds, text):
    assert duration(seconds) == text


def test_the_estimate_ignores_resumed_work_and_is_repeated_only_when_far_off(clock, caplog):
    caplog.set_level(logging.INFO)
    job = estimate.Estimate({"budget": {"name": "full"}}, jobs_to_come=2, device="cpu", is_network=True)
    with job.following_folds(10) as advance:
        for clock.now, done in [(0.1, 4), (5, 4.5), (41, 4.51), (77, 4.52)]:  # a fold takes an hour
            advance(done)
        assert caplog.messages == [
            "Estimate: This job needs about 6 hours more on cpu. With 2 further jobs like this one, "
            "the sweep needs about 16 hours. To shorten that, set budget=quick; or use a GPU; "
            "or lower trainer.max_epochs; or run jobs side by side with hydra/launcher=joblib; "
            "or choose fewer data.subjects."
        ]
        clock.now = 113
        advance(5)  # it stopped early
    assert "This job needs about 18 minutes more" in caplog.messages[1]
    assert "shorten" not in caplog.messages[1]


def test_a_rehearsal_scales_the_pace_to_every_fold_and_refit(trials, monkeypatch):
    ticks = iter(range(100))
    monkeypatch.setattr(
        "wavemi.training.network_classifier.time", SimpleNamespace(perf_counter=lambda: next(ticks))
    )
    decoder = Decoder(NetworkClassifier(WaveletNet, Training(max_epochs=10, batch_size=16)))
    # Each of the two subjects trains on 32 of their 64 trials, and a step takes one tick.
    assert training_seconds(trials, decoder, Protocol("session"), refit=False) == 2 * 2 * 10
    assert training_seconds(trials, decoder, Protocol("session"), refit=True) == (2 * 2 + 2 * 8) * 10
    assert training_seconds(trials, csp_decoder(), Protocol("session"), refit=False) is None


@pytest.mark.slow
def test_a_large_sweep_gets_its_estimate_before_the_transform_and_the_same_result(
    wavemi, monkeypatch, tmp_path
):
    sweep = (
        "train",
        "-m",
        "budget=smoke",
        "data.subjects=[1]",
        "data.seed=72",
        "seed=range(2)",
        "trainer.lr=1e-3,1e-2",
    )
    monkeypatch.setattr(runner, "_MANY_VALUES", 0)
    monkeypatch.setattr(estimate, "WORTH_SAYING", 0)
    output = wavemi(*sweep, "report=false", f"output_dir={tmp_path / 'a'}")[1]
    assert output.index("With 3 further jobs") < output.index("Computing the Superlet")
    monkeypatch.undo()
    assert (
        "Estimate"
        not in wavemi(*sweep[:-2], "trainer.lr=1e-3", "report=false", f"output_dir={tmp_path / 'b'}")[1]
    )
    assert (tmp_path / "a/0/predictions.csv").read_text() == (tmp_path / "b/0/predictions.csv").read_text()
