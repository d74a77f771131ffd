"""`wavemi reproduce`, and what a paper's experiment says when it runs unlike its paper."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from wavemi.data import BCIIV2a
from wavemi.data.datasets.download import Remote
from wavemi.errors import MachineError
from wavemi.evaluation import Result
from wavemi.jobs.composing import compose
from wavemi.jobs.reproduce_plan import plan
from wavemi.jobs.runner import Runner
from wavemi.models import resnet
from wavemi.results.papers import all_papers

SMALL = ("data=simulated", "budget=smoke", "data.n_subjects=2", "data.n_trials=8", "report=false")
pytestmark = pytest.mark.usefixtures("_in_a_new_folder")


@pytest.fixture
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def one_study(monkeypatch):
    """Ruan's paper with its smallest study alone."""
    monkeypatch.setitem(all_papers(), "ruan", replace(all_papers()["ruan"], studies=["csp_baselines"]))


def page(folder="out"):
    return " ".join(Path(folder, "report.html").read_text(encoding="utf-8").split())


@pytest.mark.slow
def test_a_whole_paper_runs_is_reported_again_and_continues(succeeds, monkeypatch):
    command = ("reproduce", "ali", *SMALL, "output_dir=out")
    succeeds(*command)
    for study in all_papers()["ali"].studies:
        assert f'href="{study}/report.html"' in page()
    assert (
        "This neither confirms nor refutes a paper&#39;s figure, because it ran with data=simulated" in page()
    )
    (row,) = pd.read_csv("out/table.csv").to_dict("records")
    results = {path.name: Result.load(path / "0") for path in Path("out/overview/ali").iterdir()}
    assert {role: row[role] for role in results} == pytest.approx(
        {role: r.metrics["accuracy"] for role, r in results.items()}
    )
    assert [results[role].info.spatial for role in ("leak_free", "with_filter")] == ["none", "csp"]
    assert (results["published"].info.protocol, results["baseline"].info.experiment) == (
        "published",
        "csp_lda",
    )
    assert (row["claim"], "other test trials" in row["caveats"], "our training" in row["caveats"]) == (
        0.92,
        False,
        True,
    )

    monkeypatch.setattr(Runner, "_evaluate", lambda *_: pytest.fail("trained again"))
    succeeds("train", "study=multiscale_baselines", *SMALL, "output_dir=out/multiscale_baselines")
    before = page()
    Path("out/report.html").unlink()
    succeeds("report", "out", "--export")
    assert page() == before
    for path in ("tables/table.tex", "figures/chart.pdf", "multiscale_ablation/tables/table.tex"):
        assert Path("out", path).exists()
    succeeds(*command)
    assert page() == before


@pytest.mark.slow
@pytest.mark.usefixtures("one_study")
def test_a_failure_or_a_kill_hides_nothing_and_the_same_command_goes_on(wavemi, refusal, monkeypatch):
    evaluate, trained = Runner._evaluate, []

    def interrupted(self, on_epoch):
        if self.config["spatial"]["name"] == "csp":
            raise RuntimeError("<b>broken</b>")
        if self.config["name"] == "atcnet":
            raise KeyboardInterrupt
        return evaluate(self, on_epoch)

    monkeypatch.setattr(Runner, "_evaluate", interrupted)
    assert wavemi("reproduce", "ruan", *SMALL)[0] == 130
    (folder,) = Path("outputs").iterdir()
    assert pd.read_csv(folder / "table.csv")[["leak_free", "with_filter", "baseline"]].isna().iloc[
        0
    ].tolist() == [False, True, False]
    assert "&lt;b&gt;broken" in page(folder)

    def counted(self, on_epoch):
        trained.append(self.config["name"])
        return (
            evaluate(self, on_epoch)
            if trained == ["wpd_csp_forest", "atcnet"]
            else interrupted(self, on_epoch)
        )

    monkeypatch.setattr(Runner, "_evaluate", counted)
    code, output = wavemi("reproduce", "ruan", *SMALL)
    assert (code, trained) == (1, ["wpd_csp_forest", "atcnet"])
    assert "overview/ruan/with_filter: failed." in output
    assert "Packet CSP with a forest beats ATCNet." in page(folder)

    folder.rename("out")
    assert "other settings" in refusal("reproduce", "ruan", *SMALL, "data.sfreq=64", "output_dir=out")


@pytest.mark.slow
@pytest.mark.usefixtures("one_study")
def test_a_missing_extra_and_a_split_that_does_not_apply_are_listed_and_are_no_failure(succeeds, monkeypatch):
    monkeypatch.setitem(sys.modules, "braindecode.models", None)
    monkeypatch.setitem(all_papers(), "ruan", replace(all_papers()["ruan"], leak_free="cross_session"))
    output = succeeds("reproduce", "ruan", *SMALL, "data.n_sessions=1", "output_dir=out")
    assert output.index("Not run: csp_baselines.") < output.index("Job 0")
    assert "wavemi[peers]" in page()
    assert page().count("Does not apply.") == 3
    assert not Path("out/csp_baselines").exists()


@pytest.mark.usefixtures("one_study")
@pytest.mark.slow
def test_the_plan_names_the_jobs_and_the_downloads_and_a_dry_run_writes_nothing(succeeds):
    output = succeeds("reproduce", "--dry-run", "ruan", "data.root=.", "data.subjects=[1]", "output_dir=out")
    assert "Plan: 6 jobs into out" in output
    assert "csp_baselines 2 jobs study=csp_baselines" in output
    assert "of bci_iv_2a, into" in output
    assert not list(Path().iterdir())


@pytest.mark.usefixtures("one_study")
@pytest.mark.slow
def test_a_provider_that_cannot_be_reached_is_tried_once(wavemi, monkeypatch):
    tried = []

    def unreachable(self, base, folder):
        tried.append(base)
        raise MachineError("No route.")

    monkeypatch.setattr(Remote, "fetch", unreachable)
    code, output = wavemi("reproduce", "ruan", "data.root=.", "data.subjects=[1]", "output_dir=out")
    assert (code, tried, page().count("No route.")) == (1, [BCIIV2a.URL, BCIIV2a.SECOND_URL], 5)
    assert "No study gave a result." in output
    assert {part["obstacle"] for part in json.loads(Path("out/reproduction.json").read_text())["parts"]} == {
        "No route."
    }


@pytest.mark.slow
def test_weights_that_cannot_be_had_are_found_in_the_plan_and_a_setting_goes_to_those_who_have_it(
    monkeypatch,
):
    def refuse(*_):
        raise ConnectionError

    monkeypatch.setattr(resnet, "_download", refuse)
    monkeypatch.setitem(all_papers(), "sharma", replace(all_papers()["sharma"], studies=[]))
    resnet._pretrained.cache_clear()
    sweeps = plan(["sharma"], ["data=simulated", "budget=full"], Path("out"))
    assert ["model.weights=none for random weights" in sweep.part.obstacle for sweep in sweeps] == [
        True
    ] * 3 + [False]
    sweeps = plan(["sharma"], ["data=simulated", "budget=full", "model.weights=none"], Path("out"))
    assert [(sweep.part.obstacle, "model.weights=none" in sweep.words) for sweep in sweeps] == [
        ("", True)
    ] * 3 + [("", False)]


@pytest.mark.usefixtures("one_study")
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ruam"], "Did you mean 'ruan'"),
        (["ruan", "study=audit"], "leave out study=audit"),
        (["ruan", "model.max_dept=3"], "Did you mean 'model.max_depth'"),
        (["ruan", "budget=quik"], "Did you mean 'quick'"),
        (["ruan", "data=files", "data.path=missing.edf"], "missing.edf"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(wavemi, words, message):
    code, output = wavemi("reproduce", "data=simulated", *words, "output_dir=out")
    assert (code, message in output) == (1, True), output
    assert not Path("out").exists()


def test_a_sweep_over_studies_is_refused_with_the_command_that_runs_them(refusal):
    output = refusal("train", "-m", "study=csp_baselines,csp_components", *SMALL, "output_dir=out")
    assert "wavemi reproduce" in output


def test_a_papers_experiment_ends_by_saying_how_it_was_unlike_its_paper(succeeds):
    output = succeeds(
        "train", "experiment=wpd_csp_forest", "data.subjects=[1]", "seed=1", "budget=smoke", "report=false"
    )
    how, command = output.split("Unlike its paper, this ran with ")[1].split(
        ". For the paper's own setting: "
    )
    assert how == "data=simulated, budget=smoke, protocol=within_subject, data.subjects=[1]"
    words = command.split()[2:]
    assert all_papers()["ruan"].departures(words) == []
    config = compose(words)[0]
    assert [config[key]["name"] for key in ("data", "budget", "protocol")] == [
        "bci_iv_2a",
        "full",
        "published",
    ]
    assert "Unlike" not in succeeds("train", "experiment=csp_lda", "paper=ruan", *SMALL)


def test_the_superlet_papers_steps_an_epoch_fit_and_older_folders_keep_their_batches():
    def setting(*words):
        return compose(["experiment=superlet_resnet101", "data=bci_iv_2a", *words])[0]

    n_images = 5184 * 22 * 0.6
    assert n_images / setting()["trainer"]["batch_size"] == pytest.approx(1027, rel=0.05)
    assert setting("+versions.defaults=2")["trainer"]["batch_size"] == 32
    superlet, cwt, old = (
        setting(*words)["transform"]
        for words in ([], ["transform=cwt"], ["transform=cwt", "+versions.defaults=2"])
    )
    assert (cwt["freqs"], cwt["stride"], len(old["freqs"])) == (superlet["freqs"], superlet["stride"], 37)
