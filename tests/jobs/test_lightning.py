"""Lightning's settings, callbacks and loggers on the command line, and the decoders of the folds."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from builders import TRAIN_PY, choices
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from wavemi import Decoder
from wavemi.evaluation import Result
from wavemi.jobs.composing import compose
from wavemi.jobs.loading import load_trials
from wavemi.models import ClassifierModule

DATA = ("budget=smoke", "data.n_subjects=1", "data.n_sessions=1", "data.n_runs=2", "data.channels=central")
JOB = (*DATA, "experiment=wavelet_net", "trainer.max_epochs=2", "trainer.batch_size=8")
CALLBACK = "+callbacks.mine._target_=lightning.pytorch.callbacks."

OWN_CODE = """
from lightning.pytorch import Callback
from wavemi.models import ClassifierModule


class Scaled(ClassifierModule):
    def __init__(self, network, recipe, factor=1.0):
        super().__init__(network, recipe)
        self.factor = factor

    def compute_loss(self, logits, labels):
        self.log("factor", self.factor)
        return self.factor * super().compute_loss(logits, labels)


class Weighted(ClassifierModule):
    def __init__(self, network, recipe, criterion):
        super().__init__(network, recipe)
        self.criterion = criterion

    def compute_loss(self, logits, labels):
        return self.criterion(logits, labels)

    def on_train_end(self):
        with open(f"{self.trainer.log_dir}/note.txt", "w") as file:
            file.write(str(self.criterion.weight.tolist()))


class Count(Callback):
    n_epochs = 0

    def on_train_epoch_end(self, trainer, module):
        self.n_epochs += 1
        self.log("n_epochs", self.n_epochs)
"""


@pytest.fixture
def own_code(tmp_path, monkeypatch):
    (tmp_path / "lightning_parts.py").write_text(OWN_CODE)
    monkeypatch.syspath_prepend(tmp_path)
    yield ("module._target_=lightning_parts.Scaled", "+callbacks.count._target_=lightning_parts.Count")
    sys.modules.pop("lightning_parts", None)


def test_a_users_module_and_callback_reach_every_logger_and_no_decoder(train, own_code):
    folder = train(*JOB, *own_code, "+module.factor=0.0", "logger=[csv,tensorboard]", "refit=true")
    curves = Result.load(folder).curves
    assert curves[["train_loss", "factor"]].to_numpy().tolist() == [[0, 0]] * 4
    assert curves["n_epochs"].tolist() == [1, 2, 1, 2]
    for fold in range(2):
        logs = folder / f"logs/fold_{fold}"
        table = pd.read_csv(next(logs.glob("*/metrics.csv")))
        assert table["n_epochs"].dropna().tolist() == [1, 2]
        assert table["factor"].dropna().tolist() == [0, 0]
        assert "factor: 0.0" in next(logs.glob("*/hparams.yaml")).read_text()
        events = EventAccumulator(str(next(logs.glob("*/events.*")))).Reload()
        kappas = [event.value for event in events.Scalars("train_kappa")]
        np.testing.assert_allclose(kappas, curves.query("fold == @fold")["train_kappa"], atol=1e-6)
    assert Decoder.load(folder).classifier.lightning_module is None


def test_a_module_takes_objects_and_writes_into_its_folds_folder(train, own_code):
    loss = "{_target_:torch.nn.CrossEntropyLoss,weight:{_target_:torch.tensor,data:[1.0,2.0]}}"
    folder = train(*JOB, "module._target_=lightning_parts.Weighted", f"+module.criterion={loss}")
    assert (folder / "logs/fold_1/note.txt").read_text() == "[1.0, 2.0]"


def test_a_logger_keeps_its_own_place_and_a_group_is_switched_off_in_hydras_ways(train, tmp_path):
    train(*JOB, "logger=csv", f"+logger.csv.save_dir={tmp_path}/mine", "+logger.csv.name=pilot", "debug=null")
    assert (tmp_path / "mine/pilot/fold_1/version_0/metrics.csv").exists()
    assert not (train(*JOB, "~logger", "callbacks=[]") / "logs").exists()


def test_a_start_from_a_debug_run_passes_its_mark_on(train):
    start = train(*JOB, "debug=fast", "refit=true")
    assert Result.load(train(*JOB, f"start_from={start}", "tune=false", "data.seed=5")).info.debug == "fast"


@pytest.mark.parametrize(
    "more",
    [
        (),
        ("trainer.refresh_batch_norm=true", "model=eegnet", "trainer.optimizer=adamw"),
        ("trainer.patience=1", "trainer.lr=0.3", "trainer.max_epochs=9"),
    ],
)
def test_watching_changes_no_prediction_and_each_fold_has_its_checkpoint(train, more):
    plain = Result.load(train(*JOB, *more))
    folder = train(*JOB, *more, "callbacks=[model_checkpoint,lr_monitor]", "logger=csv", "save_folds=true")
    result = Result.load(folder)
    assert result.predictions.equals(plain.predictions)
    assert (result.info.debug, "lr-AdamW" in result.curves) == (None, True)
    for fold in range(2):
        (path,) = (folder / f"logs/fold_{fold}/checkpoints").iterdir()
        weights = ClassifierModule.load_from_checkpoint(path).network.state_dict()
        kept = Decoder.load(folder / f"folds/{fold}").classifier.weights_
        assert all(weights[name].equal(value) for name, value in kept.items())


@pytest.mark.parametrize(
    "setting",
    [
        "callbacks=weight_averaging",
        "trainer.gradient_clip_val=1e-9",
        "trainer.accumulate_grad_batches=2",
        "+trainer.max_steps=1",
        "trainer.optimizer={_target_:torch.optim.SGD,_partial_:true,momentum:0.9}",
        "+trainer.optimizer._target_=torch.optim.RMSprop",
        "+trainer.optimizer._target_=torch.optim.Adagrad",
        "+trainer.schedule._target_=torch.optim.lr_scheduler.CosineAnnealingLR",
    ],
)
def test_a_setting_changes_the_training_and_so_needs_another_folder(train, wavemi, setting):
    plain, changed = train(*JOB), train(*JOB, setting, "refit=true")
    assert not Result.load(plain).predictions.equals(Result.load(changed).predictions)
    assert Decoder.load(changed).class_names == ("left_hand", "right_hand")
    assert "a different configuration" in wavemi("train", *JOB, setting, f"output_dir={plain}")[1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("trainer.gradient_clip=1", "Did you mean 'trainer.gradient_clip_val'"),
        ("trainer.detect_anomly=true", "Did you mean '+trainer.detect_anomaly'"),
        ("trainer.detect_anomaly=true", "needs a plus sign"),
        ("+trainer.detect_anomly=true", "Did you mean 'detect_anomaly'"),
        ("+trainer.max_epoch=3 model=lda", "Did you mean 'max_epochs'"),
        ("+trainer.detect_anomaly=no", "It takes true or false"),
        ("trainer.deterministic=yes", "It takes true or false or warn"),
        ("trainer.accumulate_grad_batches=0", "must be over 0"),
        ("trainer.limit_train_batches=2.5", "a whole number of batches"),
        ("trainer.limit_train_batches=0.01", "Lightning refuses"),
        ("trainer.max_time=soon", "Lightning refuses"),
        ("trainer.max_time=00:00:00:00", "before its first step"),
        ("+trainer.strategy=ddp", "would run all the folds again"),
        ("+trainer.num_nodes=2", "would run all the folds again"),
        ("+trainer.logger=true", "logger=csv"),
        ("+trainer.callbacks=[]", "group of their own"),
        ("+logger.w._target_=lightning.pytorch.loggers.WandbLogger", "Use logger=wandb"),
        ("+trainer.plugins=[{_target_:lightning.pytorch.plugins.AsyncCheckpointIO}]", "whole checkpoint"),
        ("trainer=gpu", "finds no GPU"),
        ("trainer=mps", "finds no GPU"),
        ("trainer.patience=2 trainer.limit_val_batches=0", "needs validation trials"),
        ("trainer.optimizer._target_=torch.optim.SGD", "needs a plus sign"),
        ("+trainer.optimizer._target_=torch.nn.Linear", "a subclass of Optimizer"),
        ("trainer.optimizer={_target_:torch.optim.SGD,momentun:1}", "Did you mean 'momentum'"),
        ("trainer.optimizer={_target_:torch.optim.SGD,momentum:-1}", "SGD cannot be made"),
        ("+trainer.schedule._target_=torch.optim.lr_scheduler.StepLR", "StepLR needs step_size"),
        ("module._target_=torch.nn.Identity", "subclass of ClassifierModule"),
        ("+module.gamma=2", "setting of ClassifierModule 'gamma'"),
        ("+callbacks.mine.patience=3", "needs a class"),
        ("+callbacks.mine._target_=torch.nn.Identity", "no subclass of lightning.pytorch.Callback"),
        (f"{CALLBACK}ModelCheckpoint +callbacks.mine.monitr=x", "Did you mean 'monitor'"),
        (f"{CALLBACK}ModelCheckpoint +callbacks.mine.mode=x", "cannot be made"),
        (f"{CALLBACK}ModelCheckpoint +callbacks.mine.monitor=val_loss", "protocol.validation_size"),
        (f"{CALLBACK}EarlyStopping +callbacks.mine.monitor=test_loss", "let the test trials choose"),
        (f"{CALLBACK}EarlyStopping +callbacks.mine.monitor=los logger=csv", "train_loss"),
    ],
)
def test_a_wrong_setting_is_explained_and_leaves_the_folder_free(wavemi, tmp_path, settings, message):
    code, output = wavemi("train", *JOB, *settings.split(), f"output_dir={tmp_path}")
    assert code == 1
    assert message in output
    assert not (tmp_path / "config.yaml").exists()


def test_tensorboard_names_its_extra(wavemi, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorboard", None)
    assert ".[tensorboard]" in wavemi("train", *JOB, "logger=tensorboard", f"output_dir={tmp_path}")[1]


@pytest.mark.parametrize(
    ("setting", "mark"),
    [
        *((f"debug={name}", f"debug: {name}") for name in choices("debug") if name != "none"),
        ("trainer.limit_train_batches=1", "debug: limited batches"),
        ("trainer.limit_test_batches=0.5", "debug: limited batches"),
        ("+trainer.fast_dev_run=true", "debug: limited batches"),
    ],
)
def test_a_debug_run_is_marked_wherever_its_score_goes(succeeds, tmp_path, setting, mark):
    run = tmp_path / "run"
    assert mark in succeeds("train", *JOB, setting, "refit=true", "save_folds=true", f"output_dir={run}")
    assert mark in (run / "report.html").read_text()
    assert json.loads((run / "metrics.json").read_text())["run"]["debug"] == mark.removeprefix("debug: ")
    for decoder in ("decoder", "decoders/1", "folds/0"):
        assert "debug run" in Decoder.load(run / decoder).about["caution"]
    assert (run / "logs/fold_1/fit-profile.txt").exists() == ("profiler" in setting)


def test_a_sweep_marks_only_its_limited_row_and_tests_only_that_many_batches(succeeds, tmp_path):
    succeeds(
        "train", "-m", *JOB, "trainer.limit_test_batches=1,1.0", "report=false", f"output_dir={tmp_path}"
    )
    limited, whole = (Result.load(tmp_path / job).predictions for job in "01")
    assert limited.equals(whole.groupby("fold").head(8).reset_index(drop=True))
    assert sorted("debug" in text for text in pd.read_csv(tmp_path / "table.csv")["caveats"]) == [False, True]


def test_overfitting_learns_its_batches_by_heart(train):
    curves = Result.load(train(*DATA, "experiment=stft_shallow_cnn", "data.effect=0", "debug=overfit")).curves
    assert curves.groupby("fold")["train_accuracy"].last().min() == 1


@pytest.mark.parametrize(
    "method",
    [
        "experiment=csp_lda",
        "experiment=wpd_csp_forest alignment=online",
        "experiment=stft_shallow_cnn trainer.patience=1 alignment=online",
        "experiment=wpd_wnn",
        "experiment=csp_lda search.n_folds=2 search.grid={features:{n_filters:[1,2]}}",
        "experiment=wavelet_transfer",
        "experiment=wavelet_transfer tune=false",
    ],
)
def test_the_decoder_of_a_fold_gives_that_folds_predictions(train, method, caplog):
    settings = [*DATA, *method.split()]
    folder, trials = train(*settings, "save_folds=true"), load_trials(compose(settings)[0])
    for fold, rows in Result.load(folder).predictions.groupby("fold"):
        decoder, is_tested = Decoder.load(folder / f"folds/{fold}"), trials.table["run"].isin(rows["run"])
        caplog.clear()
        found = decoder.predict_proba(trials[is_tested.to_numpy()])
        np.testing.assert_allclose(found, rows.filter(like="p_"), atol=1e-6)
        assert (decoder.about["fold"], "leak" in caplog.text.lower()) == (fold, False)


@pytest.mark.slow
def test_a_method_without_a_network_imports_no_lightning_whatever_is_set(tmp_path):
    settings = ["logger=csv", "debug=fast", "callbacks=lr_monitor", "trainer.gradient_clip_val=1"]
    command = [TRAIN_PY, "experiment=csp_lda", *DATA, *settings, "save_folds=true", f"output_dir={tmp_path}"]
    done = subprocess.run([sys.executable, "-X", "importtime", *command], capture_output=True, text=True)
    assert done.returncode == 0
    assert "has nothing to write" in done.stdout
    assert " torch\n" in done.stderr
    assert " lightning" not in done.stderr
    assert " torchmetrics" not in done.stderr


@pytest.mark.slow
def test_callbacks_and_loggers_work_in_the_processes_of_ddp(own_code, tmp_path):
    (tmp_path / "conf").mkdir()
    settings = [
        *JOB,
        *own_code,
        "trainer=ddp",
        "logger=csv",
        "callbacks=[model_checkpoint,weight_averaging]",
        "report=false",
    ]
    command = [TRAIN_PY, f"--config-dir={tmp_path}/conf", *settings, "trainer.refresh_batch_norm=true"]
    subprocess.run([sys.executable, *command, f"output_dir={tmp_path}/run"], check=True)
    assert Result.load(tmp_path / "run").curves["n_epochs"].tolist() == [1, 2, 1, 2]
    assert len([*tmp_path.glob("run/logs/*/*/metrics.csv"), *tmp_path.glob("run/logs/*/*/*.ckpt")]) == 4
