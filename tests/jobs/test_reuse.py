"""A folder is refused, and left as it is, unless its work is what the command would give today."""

import errno
import json
import shutil
from dataclasses import replace
from pathlib import Path

import made_up
import numpy as np
import pytest
import yaml
from builders import csp_decoder, noise_trials, save_trials

from wavemi import Decoder, InputError
from wavemi._support.devices import DeviceError
from wavemi.data import Cache
from wavemi.experiment import Experiment

pytestmark = pytest.mark.slow  # each test runs whole sweeps

TRIALS = noise_trials(ch_names=["C3", "Cz", "C4"], n_times=192)
FILES = ("data=files", "data.path=day.npz", "budget=smoke", "report=false", "output_dir=out")
CSP = ("experiment=csp_lda", *FILES)
NETWORK = ("experiment=wavelet_net", *FILES)
UNFILTERED = ("preprocess.highpass=null", "preprocess.lowpass=null", "data.tmin=null")

EDITS = {
    "channels": replace(TRIALS, ch_names=("C4", "Cz", "C3")),
    "rate in Hz": replace(TRIALS, sfreq=96),
    "window in seconds": replace(TRIALS, tmin=-0.5),
    "other data, or": replace(TRIALS, signals=TRIALS.signals[::-1]),
    "other data,": replace(TRIALS, table=TRIALS.table.assign(label=TRIALS.table["label"].to_numpy()[::-1])),
}


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_trials(Path("day.npz"), TRIALS)
    Path("ranges.yaml").write_text("trainer.lr: [0.01, 0.02]")


@pytest.mark.parametrize("edit", EDITS)
def test_a_finished_run_is_refused_once_its_file_is_corrected(edit, succeeds, refusal):
    succeeds("train", *CSP, *UNFILTERED, "refit=true")
    assert "finished already" in succeeds("train", *CSP, *UNFILTERED)
    save_trials(Path("day.npz"), EDITS[edit])
    assert edit in refusal("train", *CSP, *UNFILTERED)


@pytest.mark.parametrize("edit", ["channels", "other data, or"])
def test_a_sweep_is_refused_before_a_job_that_comes_earlier_runs_on_the_new_file(edit, succeeds, refusal):
    succeeds("train", "-m", *CSP, "seed=0,1")
    shutil.rmtree("out/0")
    save_trials(Path("day.npz"), EDITS[edit])
    assert "holds a run on other data" in refusal("train", "-m", *CSP, "seed=0,1")


def test_a_sweep_whose_file_is_gone_keeps_its_results(succeeds, refusal):
    succeeds("train", "-m", *CSP, "seed=0,1")
    Path("day.npz").unlink()
    assert "No file matches" in refusal("train", "-m", *CSP, "seed=0,1")


STUDY = """# @package _global_
study: {name: mine}
features: {shrinkage: 0.1}
hydra: {mode: MULTIRUN, sweeper: {params: {features.n_filters: "1,2"}}}
"""


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.1", "0.2", "shrinkage was 0.1, not 0.2"),
        ("1,2", "1,3", "n_filters was 2, not 3"),
        ("1,2", "1", "more jobs"),
    ],
)
def test_a_sweep_is_refused_once_its_configuration_file_is_edited(old, new, cause, succeeds, refusal):
    Path("conf/study").mkdir(parents=True)
    Path("conf/study/mine.yaml").write_text(STUDY)
    command = ("train", "--config-dir=conf", "study=mine", *CSP)
    succeeds(*command)
    shutil.rmtree("out/0")
    Path("conf/study/mine.yaml").write_text(STUDY.replace(old, new))
    assert cause in refusal(*command)
    Path("conf/study/mine.yaml").write_text(STUDY)
    assert succeeds(*command).count("finished already") == 1


def test_the_command_on_a_sweeps_page_finds_the_users_configuration(succeeds):
    Path("conf/study").mkdir(parents=True)
    Path("conf/study/mine.yaml").write_text(STUDY)
    succeeds("train", "--config-dir=conf", "study=mine", *CSP)
    page = Path("out/report.html").read_text(encoding="utf-8").replace("<wbr>", "")
    assert f"--config-dir={Path('conf').resolve()}" in page.partition("<pre>")[2].partition("</pre>")[0]


@pytest.mark.parametrize(
    ("change", "is_named"), [({}, False), ({"fingerprint": "b"}, True), ({"sfreq": 64}, True)]
)
def test_a_table_says_if_the_file_changed_while_its_sweep_ran(change, is_named, tmp_path):
    config = {"data": {"name": "files"}}
    rows = [made_up.result(0.6, config=config, fingerprint="a:code", seed=0)]
    rows += [made_up.result(0.7, config=config, **{"fingerprint": "a", "seed": 1} | change)]
    rows += [made_up.result(0.7, config=config | {"preprocess": {"notch": 50}}, fingerprint="c", seed=2)]
    assert ("The recordings changed" in made_up.report(tmp_path / "sweep", rows)[0]) == is_named


@pytest.fixture
def train_start(succeeds):
    def run(seed):
        shutil.rmtree("start", ignore_errors=True)
        save_trials(Path("other.npz"), noise_trials(ch_names=TRIALS.ch_names, n_times=192, seed=9))
        succeeds("train", *NETWORK, "data.path=other.npz", "refit=true", f"seed={seed}", "output_dir=start")

    return run


@pytest.mark.parametrize("sweep", [(), ("-m",)])
def test_a_run_is_refused_once_its_start_was_trained_again(sweep, train_start, succeeds, refusal):
    command = ("train", *sweep, *NETWORK, "start_from=start")
    train_start(0)
    succeeds(*command)
    train_start(0)
    assert "finished already" in succeeds(*command)
    train_start(1)
    assert "started from other weights" in refusal(*command)


def test_a_released_run_says_that_it_cannot_vouch_for_its_start(train_start, succeeds):
    train_start(0)
    succeeds("train", *NETWORK, "start_from=start")
    assert "no record of its starting weights" not in succeeds("train", *NETWORK, "start_from=start")
    metrics = json.loads(Path("out/metrics.json").read_text())
    metrics["run"]["fingerprint"] = metrics["run"]["fingerprint"].partition(":")[0]
    Path("out/metrics.json").write_text(json.dumps(metrics))
    assert "no record of its starting weights" in succeeds("train", *NETWORK, "start_from=start")


SEARCH = ("search", "ranges.yaml", "--attempts=2", "--folds=2")


@pytest.mark.parametrize("edit", ["channels", "other data, or", "start", "ranges", "folds"])
def test_an_unfinished_search_is_refused_after_a_change(edit, train_start, wavemi, refusal, monkeypatch):
    command = (*SEARCH, *NETWORK, "start_from=start")
    train_start(0)
    with monkeypatch.context() as patch:
        patch.setattr(Experiment, "run", raising(KeyboardInterrupt()))
        assert wavemi(*command)[0] == 130
    if edit == "start":
        train_start(1)
    elif edit == "ranges":
        Path("ranges.yaml").write_text("trainer.lr: [0.01, 0.03]")
    elif edit in EDITS:
        save_trials(Path("day.npz"), EDITS[edit])
    assert "a different configuration" in refusal(*command, *(["--folds=3"] if edit == "folds" else []))


def disk_is_full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize(
    ("target", "fault"),
    [
        ("wavemi.cache.store._write", disk_is_full),
        ("shutil.disk_usage", lambda _: shutil._ntuple_diskusage(9, 9, 0)),
        ("wavemi.experiment.Experiment.run", disk_is_full),
        ("wavemi.experiment.Experiment.run", raising(MemoryError())),
        ("wavemi.experiment.Experiment.run", raising(DeviceError("The GPU failed."))),
    ],
)
def test_a_fault_of_the_machine_stops_a_search_and_leaves_the_attempt_open(
    target, fault, wavemi, succeeds, monkeypatch
):
    Path("ranges.yaml").write_text("transform.level: [1, 2]")
    command = (*SEARCH, "experiment=wpd_csp_forest", *FILES, "cache_dir=cache")
    with monkeypatch.context() as patch:
        patch.setattr(target, fault)
        code, output = wavemi(*command)
    assert (code, "stays open" in output, Path("out/best").exists()) == (1, True, False)
    succeeds(*command)
    attempts = json.loads(Path("out/search.json").read_text())["attempts"]
    assert [(each["number"], each["error"]) for each in attempts] == [(1, ""), (2, "")]


@pytest.mark.parametrize(
    "name", ["predictions.csv", "PREDICTIONS.csv", "curves.csv", "../out/predictions.csv"]
)
def test_predict_spares_the_files_of_a_run(name, succeeds, refusal):
    succeeds("train", *CSP, "refit=true")
    assert "belongs to the results" in refusal("predict", "out", "day.npz", "--out", f"out/{name}")
    succeeds("predict", "out", "day.npz", "--out", "out/day.csv")


def test_predict_spares_its_own_file_once_the_user_has_added_to_it(succeeds, refusal):
    succeeds("train", *CSP, "refit=true")
    succeeds("predict", "out", "day.npz", "--out", "out/day.csv")
    Path("out/day.csv").write_text(Path("out/day.csv").read_text().replace("\n", ",remark\n"))
    assert "left alone" in refusal("predict", "out", "day.npz", "--out", "out/day.csv")


def test_a_report_spares_that_of_a_sweep(succeeds, refusal):
    succeeds("train", "-m", *CSP, "seed=0,1")
    for runs in (["out/0"], ["out/0", "out/1"]):
        assert "holds other jobs" in refusal("report", *runs, "--out", "out")


def test_saving_onto_a_decoder_keeps_the_users_files_and_survives_a_full_disk(monkeypatch):
    (first := csp_decoder().fit(TRIALS)).save("out")
    Path("out/notes").mkdir()
    Path("out/notes/day.txt").write_text("mine")
    second, write = csp_decoder().fit(TRIALS[:12]), Path.write_bytes
    with monkeypatch.context() as patch:
        patch.setattr(
            Path, "write_bytes", lambda p, b: disk_is_full() if p.suffix == ".json" else write(p, b)
        )
        with pytest.raises(InputError, match="disk is full"):
            second.save("out")
    np.testing.assert_array_equal(Decoder.load("out").predict_proba(TRIALS), first.predict_proba(TRIALS))
    second.save("out")
    np.testing.assert_array_equal(Decoder.load("out").predict_proba(TRIALS), second.predict_proba(TRIALS))
    Decoder.load("pretrained").save("out")
    assert sorted(path.name for path in Path("out").rglob("*")) == [
        "day.txt",
        "decoder.json",
        "notes",
        "tensors.safetensors",
    ]


def test_another_programs_file_of_the_same_name_is_no_decoder():
    Path("out").mkdir()
    Path("out/decoder.json").write_text(yaml.safe_dump({"layers": 3}))
    with pytest.raises(InputError, match="left alone"):
        csp_decoder().fit(TRIALS).save("out")


def test_clearing_the_cache_spares_a_users_arrays():
    Cache(".").array("ours", 1, lambda: [np.ones((1, 2))])
    np.save("tensors/subject-1.npy", np.ones(3))
    Cache(".").clear()
    assert [path.name for path in Path("tensors").glob("*.npy")] == ["subject-1.npy"]
