"""Runs are logged offline and read back from W&B's own file. The only server is a socket of the test's."""

import gzip
import json
import logging
import os
import socket
import struct
import subprocess
import sys
import threading
from dataclasses import dataclass, replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from builders import choices
from PIL import Image
from sklearn.metrics import auc, confusion_matrix, roc_auc_score
from wandb.proto.wandb_internal_pb2 import Record

from wavemi import Decoder
from wavemi.errors import InputError
from wavemi.evaluation import Result, RunInfo
from wavemi.evaluation.fold_outcomes import FoldOutcome, summarise
from wavemi.evaluation.leaks import Leaks
from wavemi.evaluation.metrics import prediction_table
from wavemi.jobs.composing import compose
from wavemi.reports.dashboard import accuracy_keys
from wavemi.reports.wandb import WandbLogger

ROOT = Path(__file__).parents[2]
CLASSES = ["right_hand", "untested", "<b>$feet$", "=left"]
INFO = RunInfo("method", "simulated", True, "pooled", "smoke", class_names=CLASSES)
OFFLINE = WandbLogger(mode="offline")


@pytest.fixture(scope="module")
def server():
    """Stands in for W&B's server: it counts the requests, and refuses every key unless it `accepts`."""

    class Refuse(BaseHTTPRequestHandler):
        def do_POST(self):
            self.server.requests.append(self.path)
            if not self.server.accepts:
                self.send_error(401)
                return
            body = self.rfile.read(int(self.headers["Content-Length"]))
            self.server.queries.append(json.loads(gzip.decompress(body) if body[:1] == b"\x1f" else body))
            view = {"id": "1", "name": "nw-abc-v", "updatedAt": "2026-01-01T00:00:00"}
            viewer = {"id": "1", "entity": "someone", "username": "someone", "teams": {"edges": []}}
            answer = json.dumps({"data": {"viewer": viewer, "upsertView": {"view": view, "inserted": True}}})
            self.send_response(200)
            self.send_header("Content-Length", str(len(answer)))
            self.end_headers()
            self.wfile.write(answer.encode())

        do_GET = do_CONNECT = do_POST

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Refuse) as server:
        server.requests, server.queries, server.accepts = [], [], False
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module", autouse=True)
def home(server, tmp_path_factory):
    """An empty home with no account, from which every address leads to `server`."""
    home, address = tmp_path_factory.mktemp("home"), f"http://127.0.0.1:{server.server_port}"
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.upper().startswith(("WANDB_", "XDG_", "NETRC", "NO_PROXY")):
                patch.delenv(name)
        for name in ("WANDB_BASE_URL", "HTTP_PROXY", "HTTPS_PROXY", "http_proxy", "https_proxy"):
            patch.setenv(name, address)
        patch.setenv("NO_PROXY", "127.0.0.1")
        patch.setenv("HOME", str(home))
        patch.setenv("USERPROFILE", str(home))
        yield home


@dataclass
class Logged:
    """The content of a .wandb file: a LevelDB log of protocol buffers, after a header of 7 bytes."""

    path: Path

    def __post_init__(self):
        data, at, parts, self.records = self.path.read_bytes(), 7, b"", []
        while at < len(data):
            if (left := -at % 32768) < 7:  # padding at the end of a block
                at += left
            _, size, kind = struct.unpack_from("<IHB", data, at)
            parts, at = parts + data[at + 7 : at + 7 + size], at + 7 + size
            if kind in (1, 4):  # a whole record, or its last part
                self.records.append(Record.FromString(parts))
                parts = b""
        self.run = self.all("run")[-1]
        self.exit_code = self.all("exit")[-1].exit_code
        self.history = [decoded(row.item) for row in self.all("history")]
        self.summary = decoded(item for record in self.all("summary") for item in record.update)
        configs = [self.all("run")[0].config, *self.all("config")]
        self.config = decoded(item for record in configs for item in record.update)

    def all(self, kind):
        return [getattr(record, kind) for record in self.records if record.HasField(kind)]

    def curve(self, key):
        return sorted((row["epoch"], row[key]) for row in self.history if key in row)

    def file(self, key):
        return self.path.parent / "files" / self.history[-1][f"{key}.path"]

    def table(self, key):
        content = json.loads(self.file(key).read_text(encoding="utf-8"))
        return pd.DataFrame(content["data"], columns=content["columns"])


def decoded(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


def read(folder):
    [path] = folder.glob("wandb/offline-run-*/*.wandb")
    return Logged(path)


def make_result(leaky=False):
    """Two subjects of 30 trials, a fold each, and three epochs a fold. Only fold 0 has a validation loss."""
    rng, outcomes, curves = np.random.default_rng(0), [], []
    for fold, subject in enumerate(["01", "=2"]):
        labels = np.resize([0, 2, 3], 30)
        table = pd.DataFrame({"subject": subject, "session": "1", "run": "1", "trial": range(30)})
        table["label"] = np.array(CLASSES)[labels]
        probabilities = (rng.dirichlet(np.ones(4), 30) + 0.3 * np.eye(4)[labels]) / 1.3
        rows = prediction_table(table, probabilities, CLASSES, fold).to_dict("records")
        outcomes.append(FoldOutcome(rows, [{"subject": subject, "correct": 9, "total": 30}], 60, 1.0, 0.1))
        for epoch in range(3):
            validation = {} if fold else {"val_loss": 2.0}
            curves.append({"fold": fold, "epoch": epoch, "train_loss": 10.0 * fold + epoch, **validation})
    metrics, predictions = summarise(outcomes, CLASSES, Leaks(5 * leaky, 0, 0))
    return Result(INFO, metrics, predictions, pd.DataFrame(curves))


@pytest.fixture(scope="module")
def result():
    return replace(
        make_result(), arrays={"example_inputs": np.random.default_rng(0).normal(size=(4, 3, 8, 8))}
    )


@pytest.fixture(scope="module")
def logged(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    config = {
        "study": {"name": "audit"},
        "trainer": {"lr": 0.01, "augmentations": [{"p": 0.5}]},
        "search": {"grid": {"model.depth": [1, 2]}},
    }
    info = replace(INFO, overrides={"logger.mode": "offline", "seed": "3"})
    with WandbLogger("project", "team", "offline", tags=["mine", 7]).start(info, config, folder) as run:
        run.log_epoch(1, {"epoch": 2, "train_loss": 12.0})  # as in a fold that resumed
        run.log_result(result)
    return read(folder)


def test_the_run_is_named_grouped_tagged_and_finished(logged):
    run = logged.run
    assert (run.project, run.entity, run.run_group) == ("project", "team", "audit")
    assert run.display_name == "method seed=3"
    assert list(run.tags) == ["method", "simulated", "pooled", "budget: smoke", "mine", "7"]
    assert logged.exit_code == 0


def test_the_config_is_flat_and_has_no_dots(logged):
    assert {key: value for key, value in logged.config.items() if not key.startswith("_wandb")} == {
        "study/name": "audit",
        "trainer/lr": 0.01,
        "trainer/augmentations/0/p": 0.5,
        "search/grid/model/depth": [1, 2],
        "experiment": "method",
        "simulated": True,
        "weights": None,
        "leaky": False,
    }


def test_each_epoch_is_sent_once_live_or_not(logged):
    assert logged.history[0]["train_loss/fold_1"] == 12
    assert logged.curve("train_loss/fold_0") == [(0, 0), (1, 1), (2, 2)]
    assert logged.curve("train_loss/fold_1") == [(0, 10), (1, 11), (2, 12)]
    assert logged.curve("train_loss/mean") == [(0, 5), (1, 6), (2, 7)]
    assert logged.curve("val_loss/fold_1") == []
    assert {metric.step_metric for metric in logged.all("metric") if "/" in metric.name} == {"epoch"}


def test_the_summary_has_the_scores(logged, result):
    for key in ("accuracy", "sample_accuracy", "kappa", "p_value", "n_trials", "leaky"):
        assert logged.summary[key] == logged.history[-1][key] == result.metrics[key]
    assert [logged.summary["accuracy_low"], logged.summary["accuracy_high"]] == result.metrics[
        "confidence_interval"
    ]
    assert "validation_accuracy" not in logged.summary


def test_tables_keep_their_values_and_names(logged, result):
    pd.testing.assert_frame_equal(logged.table("tables/predictions"), result.predictions)
    assert logged.table("tables/by_subject")["subject"].tolist() == ["01", "=2"]
    assert logged.table("tables/by_class")["class"].tolist() == CLASSES
    assert logged.table("tables/by_fold")["fold"].tolist() == [0, 1]


def test_charts_agree_with_scikit_learn_when_a_class_is_untested(logged, result):
    truth, guess = result.predictions["label"], result.predictions["predicted"]
    counts = logged.table("charts/confusion_matrix_table").set_index(["Actual", "Predicted"])["nPredictions"]
    assert np.array_equal(
        counts.unstack().loc[CLASSES, CLASSES], confusion_matrix(truth, guess, labels=CLASSES)
    )
    curves = dict(iter(logged.table("charts/roc_table").groupby("class")))
    assert set(curves) == set(truth)
    for name, curve in curves.items():
        expected = roc_auc_score(truth == name, result.predictions[f"p_{name}"])
        assert auc(curve["fpr"], curve["tpr"]) == pytest.approx(expected, abs=2e-3)


def test_example_inputs_are_an_image(logged):
    with Image.open(logged.file("images/inputs")) as image:
        assert len(image.getcolors(2**24)) > 100


def test_a_leaky_result_is_marked(tmp_path):
    with OFFLINE.start(INFO, {}, tmp_path) as run:
        run.log_result(replace(make_result(leaky=True), curves=pd.DataFrame()))
    logged = read(tmp_path)
    assert "leaky" in logged.run.tags
    assert logged.config["leaky"] is logged.summary["leaky"] is True
    assert logged.summary["caveats"] == "leaky; simulated"


def test_a_failed_job_does_not_share_its_run(tmp_path, monkeypatch):
    monkeypatch.setenv("WANDB_RUN_ID", "given")
    config = {"output_dir": str(tmp_path)}
    with pytest.raises(ZeroDivisionError), OFFLINE.start(INFO, config, tmp_path / "0"):
        raise ZeroDivisionError("planted")
    with OFFLINE.start(INFO, config, tmp_path / "1"):
        pass
    first, second = read(tmp_path / "0"), read(tmp_path / "1")
    assert (first.exit_code, second.exit_code) == (1, 0)
    assert first.summary["error"] == "ZeroDivisionError: planted"
    assert first.run.run_id == "given" != second.run.run_id
    assert first.run.run_group == second.run.run_group == tmp_path.name


def test_offline_is_quiet_and_stays_in_its_folder(tmp_path, home, server, monkeypatch, capfd, caplog):
    monkeypatch.setenv("WANDB_MODE", "offline")
    monkeypatch.setenv("WANDB_API_KEY", "0" * 40)
    server.requests.clear()
    before, files = dict(os.environ), set(home.rglob("*"))
    with caplog.at_level(logging.INFO, "wavemi"), WandbLogger().start(INFO, {}, tmp_path) as run:
        run.log_result(make_result())
    ours = [record.getMessage() for record in caplog.records if record.name.startswith("wavemi")]
    assert ours == [f"W&B: {read(tmp_path).path.parent}"]
    assert capfd.readouterr() == ("", "")
    assert server.requests == []
    assert {path for path in set(home.rglob("*")) - files if path.is_file()} == set()
    assert dict(os.environ) == before


def test_disabled_logs_nothing(tmp_path):
    with WandbLogger(mode="disabled").start(INFO, {}, tmp_path) as run:
        run.log_result(make_result())
    assert list(tmp_path.rglob("*.wandb")) == []


def refusal(logger, folder):
    with pytest.raises(InputError) as caught, logger.start(INFO, {}, folder):
        pass
    return str(caught.value)


def test_online_without_an_account_asks_nobody(tmp_path, server):
    server.requests.clear()
    assert "no account" in refusal(WandbLogger(), tmp_path)
    assert server.requests == []


def test_online_with_a_wrong_key(tmp_path, server, monkeypatch):
    monkeypatch.setenv("WANDB_API_KEY", "0" * 40)
    server.requests.clear()
    assert "wandb login" in refusal(WandbLogger(mode="online"), tmp_path)
    assert set(server.requests) == {"/graphql"}


@pytest.mark.slow
@pytest.mark.parametrize("listening", [False, True], ids=["closed", "silent"])
def test_online_without_an_answer(tmp_path, monkeypatch, listening):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        monkeypatch.setenv("WANDB_BASE_URL", f"http://127.0.0.1:{port.getsockname()[1]}")
        monkeypatch.setenv("WANDB_API_KEY", "0" * 40)
        assert "cannot be reached" in refusal(WandbLogger(mode="online"), tmp_path)


def test_bad_settings(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'offline'"):
        WandbLogger(mode="ofline")
    with pytest.raises(InputError, match="1 to 64 characters"):
        WandbLogger(tags="x" * 65)
    assert "project name" in refusal(WandbLogger("a/b", mode="offline"), tmp_path)


def test_a_sweep_without_a_validation_score_warns(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("WANDB_SWEEP_ID", "sweep")
    with OFFLINE.start(INFO, {}, tmp_path) as run:
        run.log_result(make_result())
    assert "no validation_accuracy" in caplog.text


def test_wandbs_own_warnings_are_shown(tmp_path, capfd):
    import wandb

    with OFFLINE.start(INFO, {}, tmp_path):
        wandb.termlog("chatter")
        wandb.termwarn("a real warning")
    said = capfd.readouterr().err
    assert ("a real warning" in said, "chatter" in said) == (True, False)


def test_a_slow_start_of_the_background_process_is_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("WANDB__SERVICE_WAIT", "0.000001")
    assert "WANDB__SERVICE_WAIT=300" in refusal(OFFLINE, tmp_path)


JOB = ("train", "budget=smoke", "data.n_subjects=1", "data.channels=central", "report=false")


def test_the_account_is_checked_before_any_trial_is_read(wavemi, tmp_path):
    code, output = wavemi(
        *JOB[:2], "logger=wandb", "data=files", "data.path=nothing", f"output_dir={tmp_path}"
    )
    assert (code, "no account" in output) == (1, True)


@pytest.mark.slow
def test_a_finished_job_is_uploaded_once_whatever_failed_before(wavemi, tmp_path, monkeypatch):
    job = (*JOB, "experiment=csp_lda", f"output_dir={tmp_path}")

    def n_results():
        return sum("accuracy" in Logged(path).summary for path in tmp_path.glob("wandb/*run-*/*.wandb"))

    assert wavemi(*job)[0] == 0
    (tmp_path / "wandb").mkdir()  # as a failed login left it in the releases
    assert wavemi(*job, "logger=wandb")[0] == 1
    with monkeypatch.context() as patch:
        patch.setattr("wavemi.reports.wandb.WandbRun.log_result", lambda *_: sys.exit(9))
        assert wavemi(*job, "logger=wandb", "logger.mode=offline")[0] == 9
    for _ in range(2):
        assert wavemi(*job, "logger=wandb", "logger.mode=offline")[0] == 0
        assert n_results() == 1
    assert wavemi(*job, "logger=wandb")[0] == 0  # with nothing left to send, it needs no account


@pytest.mark.slow
def test_the_decoder_is_an_artifact_only_on_request(wavemi, tmp_path):
    job = (*JOB, "experiment=csp_lda", "logger=wandb", "logger.mode=offline", f"output_dir={tmp_path}/run")

    def models():
        runs = [Logged(path) for path in tmp_path.glob("run/wandb/*run-*/*.wandb")]
        return [artifact for run in runs for artifact in run.all("artifact") if artifact.type == "model"]

    assert "refit=true" in wavemi(*job, "logger.log_model=true")[1]
    assert (wavemi(*job, "refit=true")[0], models()) == (0, [])
    for _ in range(2):
        assert wavemi(*job, "refit=true", "logger.log_model=true")[0] == 0
    (artifact,) = models()
    for entry in artifact.manifest.contents:
        (path := tmp_path / "downloaded" / entry.path).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(Path(entry.local_path).read_bytes())
    assert Decoder.load(tmp_path / "downloaded").about["experiment"] == "csp_lda"


def test_what_a_callback_logs_is_a_curve_beside_lightnings_own_logger(wavemi, tmp_path):
    settings = ("experiment=wavelet_net", "callbacks=lr_monitor", "logger=[wandb,csv]", "logger.mode=offline")
    assert wavemi(*JOB, *settings, f"output_dir={tmp_path}")[0] == 0
    rates = pd.read_csv(next(tmp_path.glob("logs/fold_1/*/metrics.csv")))["lr-AdamW"].dropna()
    assert read(tmp_path).curve("lr-AdamW/fold_1") == [(0, pytest.approx(rates.iloc[-1]))]


@pytest.fixture
def layout(wavemi, tmp_path, server):
    server.requests.clear()
    assert wavemi("dashboard", "--project", "thesis", "--json", tmp_path / "layout.json")[0] == 0
    assert server.requests == []
    return json.loads((tmp_path / "layout.json").read_text())


def panels(layout):
    return [
        p["config"]
        for part in layout["spec"]["section"]["panelBankConfig"]["sections"]
        for p in part["panels"]
    ]


@pytest.mark.slow
def test_the_layout_has_a_panel_for_each_study_and_replaces_only_a_layout(layout, wavemi, tmp_path, result):
    keys = {
        key.removeprefix("summary_metrics.") for panel in panels(layout) for key in panel.get("metrics", ())
    }
    logged = {accuracy_keys(replace(result, config=compose([f"study={s}"])[0]))[-1] for s in choices("study")}
    assert {key for key in keys if key.startswith("studies/")} == logged
    assert layout["project"] == "thesis"
    assert wavemi("dashboard", "--json", tmp_path / "layout.json")[0] == 0
    (tmp_path / "notes.json").write_text("[1]")
    assert "left alone" in wavemi("dashboard", "--json", tmp_path / "notes.json")[1]


@pytest.mark.slow
def test_every_key_that_a_panel_names_is_in_a_real_run(layout, wavemi, tmp_path):
    study = (
        "study=audit",
        "experiment=wpd_wnn",
        "arm=result,published,shuffled_labels",
        "protocol.validation_size=0.2",
    )
    assert wavemi(*JOB, *study, "logger=wandb", "logger.mode=offline", f"output_dir={tmp_path}/s")[0] == 0
    ours, published, control = runs = [read(tmp_path / "s" / job) for job in "012"]
    found = {f"summary_metrics.{key}" for run in runs for key in run.summary}
    found |= {key.removesuffix(".path") for run in runs for row in run.history for key in row}
    found |= {f"{key}.value" for key in ours.config}
    named = {key["name"] for key in layout["spec"]["section"]["runSets"][0]["grouping"]}
    for panel in panels(layout):
        named |= {
            *panel.get("metrics", ()),
            *panel.get("mediaKeys", ()),
            panel.get("groupBy"),
            panel.get("xAxis"),
        }
        if "userQuery" in panel:
            table = ours.table(panel["userQuery"]["queryFields"][0]["fields"][0]["args"][0]["value"])
            assert set(panel["fieldSettings"].values()) <= set(table.columns)
    named = {key for key in named if key and ("studies/" not in key or key.endswith("/audit"))}
    assert len(named) > 12
    assert named <= found

    compared = [{key.removeprefix("compare/") for key in run.summary if "compare/" in key} for run in runs]
    assert compared == [{"leak_free", "our_split"}, {"leaky", "published"}, set()]
    assert ours.summary["compare/leak_free"] == Result.load(tmp_path / "s/0").metrics["accuracy"]
    assert ours.config["method"] == published.config["method"]
    assert ("leaky" in published.config["variant"], "shuffled" in control.config["variant"]) == (True, True)


def test_the_dashboard_is_saved_for_the_accounts_entity(layout, wavemi, server, monkeypatch):
    assert "no account" in wavemi("dashboard")[1]
    monkeypatch.setenv("WANDB_API_KEY", "0" * 40)
    assert "wandb login" in wavemi("dashboard")[1]
    monkeypatch.setattr(server, "accepts", True)
    code, output = wavemi("dashboard", "--project", "thesis")
    assert (code, "/someone/thesis?nw=abc" in output) == (0, True), output
    (sent,) = [query["variables"] for query in server.queries if "upsertView" in query["query"]]
    assert (sent["entityName"], sent["projectName"]) == ("someone", "thesis")
    assert panels({"spec": json.loads(sent["spec"])}) == panels(layout)


def test_the_dashboard_names_its_extra(wavemi, monkeypatch):
    monkeypatch.setitem(sys.modules, "wandb_workspaces.workspaces", None)
    assert ".[dashboard]" in wavemi("dashboard")[1]


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def train(folder, *arguments):
    quick = ["budget=smoke", "data.subjects=[1]", "report=false"]
    return python("train.py", *arguments, *quick, "logger.mode=offline", f"output_dir={folder}")


@pytest.mark.slow
def test_making_a_logger_does_not_import_wandb():
    code = "import sys, wavemi.reports.wandb as w; w.WandbLogger(); print('wandb' in sys.modules)"
    assert python("-c", code).strip() == "False"


@pytest.mark.slow
def test_a_multirun_gives_one_run_a_job(tmp_path, server):
    server.requests.clear()
    output = train(tmp_path, "-m", "logger=wandb", "experiment=stft_shallow_cnn,csp_lda")
    network, classical = runs = [read(tmp_path / job) for job in "01"]
    assert network.run.run_id != classical.run.run_id
    for job, logged in zip("01", runs, strict=True):
        saved = Result.load(tmp_path / job)
        assert (logged.exit_code, logged.run.run_group) == (0, tmp_path.name)
        assert logged.config["experiment"] == saved.info.experiment
        assert logged.summary["accuracy"] == saved.metrics["accuracy"]
        assert len(logged.table("tables/predictions")) == len(saved.predictions)
        assert logged.file("images/inputs").is_file()
        assert logged.file("images/time_frequency").is_file()
    curves = Result.load(tmp_path / "0").curves.query("fold == 1")
    assert np.allclose(network.curve("train_loss/fold_1"), curves[["epoch", "train_loss"]])
    assert output.count("W&B: ") == 2
    assert "wandb: " not in output
    assert server.requests == []


@pytest.mark.slow
def test_a_job_of_the_sweep_file_as_an_agent_starts_it(tmp_path, monkeypatch):
    sweep = yaml.safe_load((ROOT / "sweeps/wandb.yaml").read_text())
    chosen = {key: space.get("max") or space["values"][0] for key, space in sweep["parameters"].items()}
    (tmp_path / "chosen.yaml").write_text(yaml.safe_dump({key: {"value": x} for key, x in chosen.items()}))
    monkeypatch.setenv("WANDB_SWEEP_PARAM_PATH", str(tmp_path / "chosen.yaml"))
    monkeypatch.setenv("WANDB_SWEEP_ID", "sweep")
    monkeypatch.setenv("WANDB_RUN_ID", "given")
    monkeypatch.setenv("WANDB_PROJECT", "swept")
    fixed = [word for word in sweep["command"] if not word.startswith("$")]
    train(tmp_path / "job", *fixed, *(f"{key}={value}" for key, value in chosen.items()))

    logged, saved = read(tmp_path / "job"), Result.load(tmp_path / "job")
    assert (logged.run.run_id, logged.run.sweep_id, logged.run.project) == ("given", "sweep", "swept")
    assert logged.run.run_group == ""
    for key, value in chosen.items():
        assert logged.config[key] == logged.config[key.replace(".", "/")] == value
    assert logged.summary[sweep["metric"]["name"]] == saved.metrics["validation_accuracy"]
