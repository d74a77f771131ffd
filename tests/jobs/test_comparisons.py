"""Comparisons of real runs: what their rows had, sweeps that grow, and runs that are joined."""

import json
import re
import shlex
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest
from builders import save_trials

from wavemi.data import Simulated
from wavemi.evaluation import Result
from wavemi.evaluation.joining import joined

pytestmark = pytest.mark.slow  # each test runs whole sweeps

SMALL = ("budget=smoke", "report=false")
CSP = ("experiment=csp_lda", *SMALL)
RELEASED = Path(__file__).parents[1] / "released/d2e9315"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(folder, name="table"):
    return pd.read_csv(Path(folder, f"{name}.csv")).drop(columns="fit_seconds", errors="ignore")


@pytest.mark.parametrize(
    ("methods", "traits"),
    [
        ("superlet_shallow_cnn,cwt_shallow_cnn", ["channels", "band"]),
        ("superlet_resnet18,cwt_shallow_cnn", ["band", "protocol", "test trials"]),
        ("csp_lda,wavelet_net,wpd_csp_forest", ["band", "window", "alignment"]),
    ],
)
def test_what_differs_is_named_everywhere_and_the_advice_makes_it_equal(succeeds, methods, traits):
    command = ("train", "-m", f"experiment={methods}", *SMALL)
    before, _, after = succeeds(*command, "output_dir=out").partition("Job 0")
    assert re.findall(r"Before training: The rows differ in their (.*?):", before) == [
        trait for trait in traits if trait != "test trials"
    ]
    for text in (after, Path("out/report.html").read_text(), Path("out/table.tex").read_text()):
        assert re.findall(r"The rows differ in their (.*?):", text) == traits
    assert all(f"{trait}: " in table("out")["differs"][0] for trait in traits)
    assert f"rows differ in {traits[0]}" in Path("out/figures/chart.svg").read_text()
    is_comparable = "test trials" not in traits
    assert ("highest" in after, Path("out/tests.csv").exists()) == (is_comparable, is_comparable)
    assert ("textbf" in Path("out/table.tex").read_text()) == is_comparable

    for number, text in enumerate((before, after)):
        advice = dict.fromkeys(shlex.split(" ".join(re.findall(r"Set (.*?) to make them equal", text))))
        assert "differ in their" not in succeeds(*command, *advice, f"output_dir=fair{number}")
        assert Path(f"fair{number}/tests.csv").exists()


@pytest.mark.parametrize(
    "swept",
    ["data.channels=central,cross", "preprocess.lowpass=20,30", "data.tmin=0,1", "alignment=none,online"],
)
def test_what_was_swept_is_no_complaint(succeeds, swept):
    assert "differ in their" not in succeeds("train", "-m", *CSP, swept, "output_dir=out")
    assert len(table("out", "tests")) == 1


def test_a_setting_that_only_goes_along_with_the_method_is_one(succeeds):
    succeeds("train", *CSP, "output_dir=a")
    succeeds("train", *CSP, "model=svm", "data.channels=central", "output_dir=b")
    assert "differ in their channels" in succeeds("report", "a", "b")


def test_only_rows_with_the_same_trials_are_tested(succeeds):
    output = succeeds(
        "train", "-m", *CSP, "model=lda,svm", "protocol=within_subject,cross_subject,pooled", "output_dir=out"
    )
    tests = table("out", "tests")
    assert len(tests) == 6 + 1
    assert (tests["first"].str.contains("pooled") == tests["second"].str.contains("pooled")).all()
    assert "not ranked or tested" in output


@pytest.fixture
def recordings():
    """One file a subject in lab/, and those of other people with the same names in elsewhere/."""
    for folder, seed in (("lab", 0), ("elsewhere", 1)):
        Path(folder).mkdir()
        trials = Simulated(n_subjects=4, n_sessions=1, n_runs=1, channels="central", seed=seed).load()
        for subject in "1234":
            save_trials(
                Path(folder, f"sub-{subject}.npz"), trials[(trials.table["subject"] == subject).to_numpy()]
            )
    return ("train", *CSP, "data=files")


def as_a_release_stored_it(folder):
    metrics = json.loads((path := Path(folder, "metrics.json")).read_text())
    metrics["run"] = {
        key: value
        for key, value in metrics["run"].items()
        if key not in ("recordings", "data_folders", "created", "debug")
    }
    path.write_text(json.dumps(metrics))


@pytest.mark.parametrize("is_released", [False, True])
def test_the_same_recordings_are_one_dataset_however_their_path_was_typed(succeeds, recordings, is_released):
    shutil.copytree("lab", "copy")
    typed = {
        "lda": ["data.path=lab"],
        "svm": [f"data.path={Path.cwd()}/lab/*.npz"],
        "knn": ["data.root=copy", "data.path=./"],
        "forest": ["data.path=elsewhere"],
    }
    for model, words in typed.items():
        succeeds(*recordings, f"model={model}", *words, f"output_dir=runs/{model}")
        if is_released:
            as_a_release_stored_it(f"runs/{model}")
    assert "differ in their" not in succeeds("report", "runs/lda", "runs/svm", "runs/knn")
    assert (list(table("comparison"))[:2], len(table("comparison", "tests"))) == (["model", "accuracy"], 3)
    assert "differ in their recordings" in succeeds(
        "report", "runs/lda", "runs/svm", "runs/forest", "--out", "other"
    )
    assert table("other", "tests")[["first", "second"]].to_numpy().tolist() == [["lda, lab", "svm, lab"]]


@pytest.mark.parametrize("is_released", [False, True])
@pytest.mark.parametrize("model", ["lda", "svm"])
def test_other_recordings_under_one_path_are_neither_tested_nor_joined(
    succeeds, recordings, model, is_released
):
    succeeds(*recordings, "data.path=lab", "output_dir=a")
    if is_released:
        as_a_release_stored_it("a")
    shutil.copy("elsewhere/sub-2.npz", "lab")
    succeeds(*recordings, "data.path=lab", f"model={model}", "output_dir=b")
    assert "differ in their recordings" in succeeds("report", "a", "b")
    assert (len(table("comparison")), Path("comparison/tests.csv").exists()) == (2, False)


def test_subjects_in_folders_of_their_own_are_joined_in_any_order_and_from_anywhere(
    succeeds, recordings, monkeypatch
):
    for subject in "123":
        Path(f"bids/sub-0{subject}/eeg").mkdir(parents=True)
        shutil.copy(f"lab/sub-{subject}.npz", f"bids/sub-0{subject}/eeg/sub-0{subject}_eeg.npz")
    for name, path in {
        "a": "bids/sub-01",
        "b": "bids/sub-02/eeg/*.npz",
        "all": Path("bids").resolve(),
    }.items():
        succeeds(*recordings, f"data.path={path}", f"output_dir={name}")
    monkeypatch.chdir("elsewhere")
    for folders, n_subjects in (("a b", 2), ("a b all", 3), ("all b a", 3)):
        output = succeeds("report", *(f"../{name}" for name in folders.split()))
        assert (table("comparison")["n_subjects"].tolist(), "counts once" in output) == (
            [n_subjects],
            n_subjects == 3,
        )
    assert "bids" not in json.dumps(Result.load("../a").info.data_folders)


def test_a_low_sampling_rate_narrows_the_band(succeeds):
    command = ("train", *CSP, "preprocess.lowpass=null")
    succeeds(*command, "preprocess.resample=32", "output_dir=a")
    succeeds(*command, "model=svm", "output_dir=b")
    output = succeeds("report", "a", "b")
    assert ("8 to 16 Hz" in output, "preprocess.resample=32 to make" in output) == (True, True)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("data.subjects=[1,2,3]", "data.subjects=[4]"),
        ("data.subjects=[1,2,3]", "data.subjects=[3,4]"),
        ("data.path=[lab/sub-1.npz,lab/sub-2.npz,lab/sub-3.npz]", "data.path=lab/sub-4.npz"),
    ],
)
def test_joined_runs_equal_one_run_over_all_their_subjects(succeeds, recordings, first, second):
    sweep = (*recordings, "-m", "model=lda,svm,knn", "seed=0,1", "study.breakdown=[class,fold]")
    for folder, choice in (("a", first), ("b", second), ("whole", "data.path=lab")):
        succeeds(
            *sweep,
            *dict.fromkeys([choice if "path" in choice else "data.path=lab", choice]),
            f"output_dir={folder}",
        )
    output = succeeds("report", "a", "b")
    for name in ("table", "tests", "by_subject", "by_class", "by_fold"):
        expected = table("whole", name)
        pd.testing.assert_frame_equal(table("comparison", name), expected)
    assert ("counts once" in Path("comparison/report.html").read_text()) == ("3,4" in second)
    assert "differ in their" not in output

    parts, whole = [Result.load(f"{folder}/0") for folder in "ab"], Result.load("whole/0")
    result = joined(parts)
    pd.testing.assert_frame_equal(result.predictions, whole.predictions)
    for key in (
        "accuracy",
        "kappa",
        "n_trials",
        "p_value",
        "chance",
        "confidence_interval",
        "effective_trials",
    ):
        assert result.metrics[key] == pytest.approx(whole.metrics[key]), key


@pytest.mark.parametrize(
    "settings",
    [("protocol=pooled", "protocol=pooled"), ("seed=0", "features.n_filters=2"), ("seed=0", "data.seed=1")],
)
def test_runs_that_differ_in_more_or_pool_their_subjects_stay_apart(succeeds, settings):
    for subjects, setting in zip(("[1,2]", "[3,4]"), settings, strict=True):
        succeeds(
            "train",
            *CSP,
            "data.n_subjects=4",
            f"data.subjects={subjects}",
            setting,
            f"output_dir=run{subjects[1]}",
        )
    succeeds("report", "run1", "run3")
    assert table("comparison")["n_subjects"].tolist() == [2, 2]


def test_a_method_that_lacks_the_new_subject_is_not_tested_against_the_others(succeeds):
    succeeds("train", "-m", *CSP, "model=lda,svm,knn", "output_dir=a")
    succeeds("train", "-m", *CSP, "model=lda,svm", "data.n_subjects=3", "data.subjects=[3]", "output_dir=b")
    assert "Run the missing subjects too" in succeeds("report", "a", "b")
    assert table("comparison")["n_subjects"].tolist() == [3, 3, 2]
    assert table("comparison", "tests")["n_subjects"].tolist() == [3]


def test_a_released_run_is_joined_by_a_new_one(succeeds):
    shutil.copy(RELEASED / "trials.npz", ".")
    settings = json.loads((RELEASED / "runs.json").read_text())["tuned_run"].replace("[1]", "[2]")
    succeeds("train", *settings.split(), "model.version=1", "remove_lean=false", "output_dir=new")
    succeeds("report", RELEASED / "tuned_run", "new")
    assert table("comparison")["n_subjects"].tolist() == [2]
    succeeds("train", *settings.split(), "output_dir=newer")  # its defaults are another method
    succeeds("report", RELEASED / "tuned_run", "newer", "--out=apart")
    assert table("apart")["n_subjects"].tolist() == [1, 1]


def test_a_result_records_when_it_was_made(train):
    began = datetime.now(UTC).replace(microsecond=0)
    folder = train("experiment=csp_lda", "budget=smoke", "report=true")
    made = datetime.fromisoformat(Result.load(folder).info.created)
    assert began <= made <= datetime.now(UTC)
    assert f"{made:%Y-%m-%d %H:%M} UTC" in (folder / "report.html").read_text()


def finished(folder):
    return {path: path.read_bytes() for path in Path(folder).glob("*/metrics.json")}


@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_a_sweep_grows_by_methods_and_seeds_and_runs_only_the_new_jobs(succeeds, refusal, launcher):
    command = ("train", "-m", *CSP, f"hydra/launcher={launcher}", "output_dir=out")
    command += ("hydra.launcher.n_jobs=2",) if launcher == "joblib" else ()
    succeeds(*command, "model=lda,svm")
    before = finished("out")
    succeeds(*command, "model=knn,svm,lda", "seed=1,0", "study.title=Grown", "study.names={svm:Margins}")
    assert before.items() < finished("out").items()
    assert {path.name for path in Path("out").glob("[!.]*/")} == {*"012345", "figures"}
    jobs = [Result.load(f"out/{number}") for number in range(6)]
    assert len({(job.config["model"]["name"], job.info.seed) for job in jobs}) == 6
    assert table("out")[["method", "n_seeds"]].to_numpy().tolist() == [
        ["LDA", 2],
        ["Margins", 2],
        ["k-NN", 2],
    ]
    assert "<h1>Grown</h1>" in Path("out/report.html").read_text()
    if launcher == "basic":
        assert succeeds(*command, "model=lda,svm,knn", "seed=0,1").count("finished already") == 6
        assert "seed was 0,1, not 0" in refusal(*command, "model=lda,svm,knn", "seed=0")
        assert "n_filters was 6, not 2" in refusal(
            *command, "model=lda,svm,knn", "seed=0,1", "features.n_filters=2,3"
        )


def test_a_released_sweep_grows(succeeds):
    shutil.copytree(RELEASED / "unfinished_study", "out")
    shutil.copy(RELEASED / "trials.npz", ".")
    settings, before = json.loads((RELEASED / "runs.json").read_text())["unfinished_study"], finished("out")
    succeeds("train", *settings.replace("1,2,3", "4,1,2,3").split(), "output_dir=out")
    assert before
    assert before.items() < finished("out").items()
    assert sorted(table("out")["features.n_filters"]) == [1, 2, 3, 4]


def test_a_setting_that_each_job_has_is_taken_and_one_that_some_lack_is_refused_at_once(succeeds, wavemi):
    succeeds("train", "-m", *CSP, "model=svm,logistic_regression", "model.C=0.5", "output_dir=out")
    assert [Result.load(f"out/{job}").config["model"]["C"] for job in "01"] == [0.5, 0.5]
    assert "model=svm model=" not in Path("out/report.html").read_text()
    for words in (("model=svm,lda", "model.C=0.5"), ("model=svm,svm_rbf", "model.c=0.5")):
        code, output = wavemi("train", "-m", *CSP, *words, "output_dir=refused")
        assert (code, "Unknown setting 'model." in output, "Job 0" in output) == (1, True, False)


def test_a_wrong_shape_of_the_table_is_mended_without_training_again(succeeds, wavemi):
    command = ("train", "-m", *CSP, "model=lda,svm", "output_dir=out")
    assert "Did you mean 'kappa'" in wavemi(*command, "study.metrics=[kapa]")[1]
    assert succeeds(*command, "study.metrics=[mcc]").count("finished already") == 2
    assert list(table("out"))[:2] == ["model", "mcc"]
    assert "must be a list" in wavemi("train", *CSP, "study.metrics=mcc", "output_dir=other")[1]
