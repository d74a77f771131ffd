"""Earlier work is taken over only if every part of its key is the same, and a folder is refused otherwise."""

import json
import os
import shutil
import sys
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from builders import csp_decoder, noise_trials, save_trials
from data.dataset_writers import NAMES_2B, GrazSession, write_mat, write_physionet

from wavemi import Decoder, InputError
from wavemi._support.settings import is_free, is_same
from wavemi.data import Cache, PhysioNet, Preprocess
from wavemi.data.datasets import BCIIV2b, kept_trials
from wavemi.data.preprocessing import cleaning
from wavemi.evaluation import Protocol
from wavemi.evaluation.identity import Identity
from wavemi.evaluation.starts import Start
from wavemi.experiment import Experiment, Search
from wavemi.features import Statistics
from wavemi.jobs.attempts import Validator
from wavemi.models import NetworkClassifier, Training

TRIALS = noise_trials(ch_names=["C3", "Cz", "C4"], n_times=192)
FILES = ("data=files", "data.path=day.npz", "budget=smoke", "report=false", "output_dir=out")
CSP = ("experiment=csp_lda", "protocol.n_folds=2", *FILES)
SEARCH = ("search", "ranges.yaml", "--attempts=1", "--folds=2")


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_trials(Path("day.npz"), TRIALS)
    Path("ranges.yaml").write_text("features.n_filters: [2]")


@pytest.fixture
def interrupted(wavemi, monkeypatch):
    """Give a command, and break it off when it begins to fit."""

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    def run(*command):
        with monkeypatch.context() as patch:
            patch.setattr(Experiment, "run", interrupt)
            code, output = wavemi(*command)
        assert code == 130, output

    return run


def spy(monkeypatch, owner, name):
    """The arguments of each call of a method from now on."""
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args, **more: calls.append(args) or original(*args, **more))
    return calls


@pytest.mark.parametrize(
    "name",
    [
        *("sweep.yaml", "search.yaml", "metrics.json", "predictions.csv", "curves.csv", "arrays.npz"),
        *("report.html", "table.csv", "decoder", "decoders", "figures"),
    ],
)
def test_a_folder_with_any_result_but_no_record_is_refused(name, refusal):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    assert f"holds other results ({name})" in refusal("train", *CSP)


def test_a_setting_that_only_one_of_two_commands_has_is_a_difference(interrupted, refusal):
    interrupted("train", *CSP, "+model.tol=0.1")
    assert "model.tol was 0.1, not None" in refusal("train", *CSP)
    assert "model.n_components was None, not 1" in refusal(
        "train", *CSP, "+model.tol=0.1", "+model.n_components=1"
    )


@pytest.mark.parametrize(
    "key", ["output_dir", "cache_dir", "cache_limit_gb", "cache_total_gb", "logger", "report", "refit"]
)
def test_a_free_setting_is_free_with_its_parts_but_not_as_a_part(key):
    assert [is_free(each) for each in (key, f"{key}.name", f"model.{key}")] == [True, True, False]


def test_predict_spares_a_result_beside_any_record(succeeds, refusal):
    succeeds("train", *CSP, "refit=true", "output_dir=run")
    Path("out").mkdir()
    for record in ("config.yaml", "sweep.yaml", "search.yaml", "metrics.json"):
        Path("out", record).touch()
        assert "belongs to the results" in refusal("predict", "run", "day.npz", "--out", "out/table.csv")
        Path("out", record).unlink()
    succeeds("predict", "run", "day.npz", "--out", "out/table.csv")


@pytest.mark.parametrize(("name", "highpass"), [("0", 0.5), ("mine", 8)])
def test_only_a_job_of_an_old_sweep_takes_its_defaults(name, highpass, interrupted):
    Path("out").mkdir()
    Path("out/sweep.yaml").write_text("versions: {}")
    interrupted("train", "experiment=eegnet", *FILES, "budget=quick", f"output_dir=out/{name}")
    assert yaml.safe_load(Path("out", name, "config.yaml").read_text())["preprocess"]["highpass"] == highpass


@pytest.mark.slow
def test_a_sweep_checks_every_earlier_job_against_the_labels_of_its_own_seed(succeeds, refusal):
    command = ("train", "-m", *CSP, "control=shuffled_labels", "seed=0,1")
    succeeds(*command)
    assert succeeds(*command).count("finished already") == 2
    Path("out/0/metrics.json").unlink()
    save_trials(Path("day.npz"), replace(TRIALS, signals=TRIALS.signals[::-1]))
    assert "holds a run on other data" in refusal(*command)


@pytest.mark.slow
def test_a_search_is_refused_for_other_settings_other_labels_or_more_attempts(succeeds, refusal):
    succeeds(*SEARCH, *CSP)
    assert "has had its one test" in refusal(*SEARCH, "--attempts=2", *CSP)
    shutil.rmtree("out/best")
    assert "seed was 0, not 1" in refusal(*SEARCH, *CSP, "seed=1")
    labels = TRIALS.table["label"].to_numpy()[[0, 1, 3, 2, *range(4, 24)]]
    save_trials(Path("day.npz"), replace(TRIALS, table=TRIALS.table.assign(label=labels)))
    assert "(trials was" in refusal(*SEARCH, *CSP)


def test_a_search_whose_record_lacks_the_later_keys_continues(interrupted):
    interrupted(*SEARCH, *CSP)
    record = yaml.safe_load(Path("out/search.yaml").read_text())
    del record["layout"], record["starting_weights"]
    Path("out/search.yaml").write_text(yaml.safe_dump(record))
    interrupted(*SEARCH, *CSP)


@pytest.fixture
def write_model(monkeypatch):
    """Write a user's estimator, which `--config-dir=conf model=mine` chooses."""
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("conf/model").mkdir(parents=True)
    Path("conf/model/mine.yaml").write_text("{name: mine, _target_: edited_model.Mine}")

    def write(edition):
        sys.modules.pop("edited_model", None)
        Path("edited_model.py").write_text(
            f"from sklearn.naive_bayes import GaussianNB\nclass Mine(GaussianNB): edition = {edition!r}"
        )

    yield write
    sys.modules.pop("edited_model", None)


def test_a_finished_run_is_refused_once_its_class_is_edited(write_model, succeeds, refusal):
    command = ("train", "--config-dir=conf", *CSP, "model=mine")
    write_model("first")
    succeeds(*command)
    write_model("second")
    assert "before your classes were edited" in refusal(*command)


def test_a_search_is_refused_once_the_class_of_a_later_choice_is_edited(write_model, interrupted, refusal):
    Path("ranges.yaml").write_text("model: [lda, mine]")
    write_model("first")
    interrupted(*SEARCH, "--config-dir=conf", *CSP)
    write_model("second")
    assert "own_code was" in refusal(*SEARCH, "--config-dir=conf", *CSP)


def test_a_search_is_refused_once_the_start_of_a_later_choice_is_replaced(succeeds, interrupted, refusal):
    network = ("experiment=wavelet_net", "protocol.n_folds=2", *FILES)
    succeeds("train", *network, "refit=true", "output_dir=start")
    Path("ranges.yaml").write_text("start_from: [null, start]")
    interrupted(*SEARCH, *network)
    start = Decoder.load("start")
    next(iter(start.classifier.weights_.values())).add_(1)
    start.save("start/decoder")
    assert "starting_weights was" in refusal(*SEARCH, *network)


def test_a_search_is_refused_once_the_weights_of_a_later_choice_are_replaced(interrupted, refusal):
    Path("conf/model").mkdir(parents=True)
    Path("conf/model/mine.yaml").write_text(f"{{name: mine, _target_: {__name__}.Linear, weights: null}}")
    Path("ranges.yaml").write_text("model.weights: [null, own.pth]")
    command = (*SEARCH, "--config-dir=conf", *CSP, "model=mine")
    Path("own.pth").write_text("first")
    interrupted(*command)
    Path("own.pth").write_text("second")
    assert "starting_weights was" in refusal(*command)


def test_a_search_repeats_a_score_only_for_the_same_settings_and_never_a_failure(interrupted, monkeypatch):
    Path("ranges.yaml").write_text("features.n_filters: [1, 0, 2]\nfeatures.shrinkage: [0.1]")
    scored = []

    def validate(_, settings):
        scored.append(n := settings[0][-1])
        if n == "0":
            raise InputError("It broke.")
        return int(n) / 4

    monkeypatch.setattr(Validator, "__call__", validate)
    interrupted(*SEARCH, "--attempts=9", *CSP)  # at its test
    attempts = json.loads(Path("out/search.json").read_text())["attempts"]
    tried = [each["settings"]["features.n_filters"] for each in attempts]
    outcomes = {"0": (None, "It broke."), "1": (0.25, ""), "2": (0.5, "")}
    assert [(each["accuracy"], each["error"]) for each in attempts] == [outcomes[n] for n in tried]
    assert sorted(scored) == ["0"] * tried.count("0") + ["1", "2"]
    assert 2 <= tried.count("0") <= 6  # so that both a failure and a score came up again


class Linear(torch.nn.Sequential):
    def __init__(self, input_shape, n_classes, weights=None):
        super().__init__(torch.nn.Flatten(), torch.nn.Linear(int(np.prod(input_shape)), n_classes))


def network(**settings):
    classifier = NetworkClassifier(partial(Linear, **settings), Training(max_epochs=1))
    return Decoder(classifier, features=Statistics())


def identity(search=None, start_from=None):
    return Identity.of(TRIALS, network(), search, Start.of(start_from, True, network()))


def test_a_run_is_known_by_the_weights_of_its_candidates_even_under_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    search, found = Search(2, {"a": network(), "b": network(weights="~/own.pth")}), []
    for content in ("first", "first", "second"):
        Path("own.pth").write_text(content)
        found.append(identity(search=search))
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize("names", ["ch_names", "class_names"])
def test_a_run_is_known_by_what_the_weights_of_its_start_stand_for(names):
    start = network().fit(noise_trials(ch_names=TRIALS.ch_names, n_times=192, seed=1))
    other = deepcopy(start)
    other.intake = replace(start.intake, **{names: getattr(start, names)[::-1]})
    assert identity(start_from=start) == identity(start_from=deepcopy(start)) != identity(start_from=other)


def test_each_start_from_others_has_its_own_checkpoint(monkeypatch):
    trials = noise_trials(36, subject=np.repeat(["a", "b", "c"], 12))
    fits = spy(monkeypatch, NetworkClassifier, "fit")
    Experiment(trials, network(), Protocol(n_folds=2), start_from="others").run(progress_dir=Path("out"))
    checkpoints = [options.checkpoint for *_, options in fits if options.start is None]
    assert len(checkpoints) == len(set(checkpoints)) == 3


@pytest.mark.parametrize("damage", ['{"format_version": 1, "pred', "{}", '{"format_version": 1}'])
def test_a_damaged_fold_runs_again(damage):
    run = partial(Experiment(TRIALS, csp_decoder(), Protocol(n_folds=2)).run, progress_dir=Path("out"))
    first = run()
    next(Path("out").glob("*/1.json")).write_text(damage)
    assert run().predictions.equals(first.predictions)


@dataclass
class Step:
    gain: object = 1


class OtherStep(Step):
    pass


class LooseStep:
    def __init__(self, **settings):
        self.settings = settings


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (Step(np.ones(2)), Step(np.ones(2)), True),
        (Step(np.ones(2)), Step(np.zeros(2)), False),
        (Step(), OtherStep(), False),
        (LooseStep(gain=1), LooseStep(gain=2), False),
    ],
)
def test_steps_are_the_same_only_in_class_and_in_all_their_settings(first, second, expected):
    assert is_same(first, second) == expected


@pytest.fixture
def n_reads(monkeypatch):
    """Load a small dataset through the cache, and say how often that read its recordings."""
    write_physionet(Path("data"), 1, 4)
    reads = spy(monkeypatch, PhysioNet, "recordings")

    def load(kind=PhysioNet, preprocess=None, **settings):
        reads.clear()
        kind(root="data", runs=[4], download=False, **settings).load(preprocess, Cache("cache"))
        return len(reads)

    return load


def edit_in_place():
    """Change the recording, but neither its size nor its time of modification."""
    before = (path := Path("data/S001/S001R04.edf")).stat()
    write_physionet(Path("other"), 1, 8).replace(path)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("change", [{"tmax": 3}, {"preprocess": Preprocess(8, 30)}], ids=["source", "filter"])
def test_kept_trials_are_those_of_their_settings(change, n_reads):
    assert [n_reads(), n_reads(), n_reads(**change)] == [1, 0, 1]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no time of the last change to a file")
def test_kept_trials_are_read_again_from_a_file_of_the_same_size_and_date(n_reads):
    n_reads()
    edit_in_place()
    assert [n_reads(), n_reads()] == [1, 0]


def test_kept_trials_are_read_again_by_other_libraries(n_reads, monkeypatch):
    n_reads()
    monkeypatch.setattr(kept_trials, "_readers", lambda: ["newer"])
    assert n_reads() == 1


def test_kept_trials_are_read_again_if_their_notes_would_differ(n_reads):
    n_reads()
    write_physionet(Path("data"), 88, 4)  # left out by default, with a note
    assert n_reads() == 1


def test_trials_are_not_kept_if_their_file_changed_while_it_was_read(n_reads, monkeypatch):
    read = PhysioNet.recordings

    def disturbed(source):
        yield from read(source)
        os.utime("data/S001/S001R04.edf", (0, 0))

    monkeypatch.setattr(PhysioNet, "recordings", disturbed)
    n_reads()
    assert not Cache("cache").entries()


class OwnSource(PhysioNet):
    pass


class OwnPreprocess(Preprocess):
    pass


@pytest.mark.parametrize(
    "own", [{"kind": OwnSource}, {"preprocess": OwnPreprocess()}], ids=["source", "filter"]
)
def test_trials_of_a_users_own_class_are_not_kept(own, n_reads):
    assert [n_reads(**own), n_reads(**own)] == [1, 1]


def test_kept_trials_follow_a_corrected_file_of_labels():
    session = GrazSession(NAMES_2B, [[1, 2]], 750, calibrations=0)
    for name in ("B0101T", "B0102T", "B0103T", "B0104E", "B0105E"):
        session.write_gdf(Path(f"data/{name}.gdf"))
        session.write_labels(Path(f"data/labels/{name}.mat"))
    source = BCIIV2b(root="data", subjects=[1], download=False)
    assert source.load(None, Cache("cache")).labels[-2:].tolist() == [0, 1]
    write_mat(Path("data/labels/B0105E.mat"), classlabel=np.array([[2], [1]]))
    assert source.load(None, Cache("cache")).labels[-2:].tolist() == [1, 0]


ICA = {"signals": np.ones((1, 2, 8)), "sfreq": 128.0, "names": ["C3", "C4"], "least_brain": 0.1}


@pytest.mark.parametrize(
    ("change", "n_entries"),
    [
        ({"signals": np.zeros((1, 2, 8))}, 2),
        ({"sfreq": 256.0}, 2),
        ({"names": ["C4", "C3"]}, 2),
        ({"least_brain": 0.2}, 1),
    ],
)
def test_the_key_of_an_ica(change, n_entries, monkeypatch):
    monkeypatch.setattr(cleaning, "_components", lambda *_: np.ones((2, 5), np.float32))
    for settings in (ICA, ICA | change):
        cleaning.ica_matrix(**settings, cache=Cache("cache"))
    assert len(Cache("cache").entries()) == n_entries
