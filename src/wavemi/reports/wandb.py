"""Log a job to Weights & Biases. The library is imported only when a run starts."""

from __future__ import annotations

import io
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import pandas as pd
from PIL import Image

from wavemi._support.atomic import write_text
from wavemi._support.phrases import marked, shortened
from wavemi.errors import InputError, check_choice
from wavemi.evaluation.metrics import one_row_a_trial, probability_columns
from wavemi.reports.dashboard import accuracy_keys
from wavemi.reports.figures import style
from wavemi.reports.importance_plots import importance_plots
from wavemi.reports.marks import caveats, marks
from wavemi.reports.signal_plots import learned_plots, signal_plots
from wavemi.reports.wandb_session import explaining_errors, log_in, session
from wavemi.results.result import Result, RunInfo, breakdown, plain

log = logging.getLogger(__name__)

_MAX_TAG_LENGTH = 64  # W&B's limit
_MAX_CHARTED_FOLDS = 10
_START_SECONDS, _FINISH_SECONDS = 30, 300
_NOT_IN_NAMES = {"experiment", "study", "logger", "output_dir", "cache_dir", "hydra"}
_NOT_IN_VARIANTS = ("seed", "report", "refit", "save_folds")
_OR_OFFLINE = "or use logger.mode=offline."
_UNFINISHED, _HAS_DECODERS = "unfinished", "has-decoders"  # empty files beside W&B's own


class WandbLogger:
    """Start one run of Weights & Biases (W&B) for each job.

    Parameters
    ----------
    project : str, default="wavemi"
        The W&B project.
    entity : str, optional
        A user or team. By default it is the account's own.
    mode : {"online", "offline", "disabled"}, optional
        By default it follows W&B's own setting.
    group : str, optional
        By default it is the study's name, or else the name of a multirun's folder.
    tags : list of str, optional
        They are added to the tags for the experiment, data, protocol, budget and caveats.
    log_model : bool, default=False
        Whether to upload the job's saved decoders too, as one artifact.
    """

    def __init__(
        self,
        project: str = "wavemi",
        entity: str | None = None,
        mode: str | None = None,
        group: str | None = None,
        tags: Sequence[str] | str | None = (),
        log_model: bool = False,
    ) -> None:
        if mode is not None:
            check_choice("logger.mode", mode, ("online", "offline", "disabled"))
        # The command line turns `logger.group=2` into a number.
        self.project, self.entity, self.group = (x if x is None else str(x) for x in (project, entity, group))
        self.mode, self.log_model = mode, log_model
        self.tags = [str(tag) for tag in ([tags] if isinstance(tags, str | int | float) else tags or ())]
        if not all(0 < len(tag) <= _MAX_TAG_LENGTH for tag in self.tags):
            raise InputError(f"Each of logger.tags needs 1 to {_MAX_TAG_LENGTH} characters.")

    def check(self, config: Mapping[str, Any], folder: Path) -> None:
        """Refuse, before the job's slow steps, what would stop its run."""
        if self.log_model and not (config["refit"] or config["save_folds"]):
            raise InputError("logger.log_model uploads saved decoders, so add refit=true or save_folds=true.")
        may_be_online = (self.mode or os.environ.get("WANDB_MODE")) not in ("offline", "disabled")
        if may_be_online and not self.has_logged(folder):
            with TemporaryDirectory(ignore_cleanup_errors=True) as scratch, session(Path(scratch)) as wandb:
                log_in(wandb, self.mode, _OR_OFFLINE)

    def has_logged(self, folder: Path) -> bool:
        """Whether a run has taken all that this logger would send of the job in `folder`."""
        files = folder / "wandb"
        has_run = any(files.glob("*run-*/*.wandb")) and not (files / _UNFINISHED).exists()
        return has_run and (not self.log_model or (files / _HAS_DECODERS).exists())

    @contextmanager
    def start(self, info: RunInfo, config: Mapping[str, Any], folder: Path) -> Iterator[WandbRun]:
        """Open a run with its files in `folder`/wandb. Leaving finishes it, as failed on an exception."""
        folder = Path(folder).resolve()
        facts = {"experiment": info.experiment, "simulated": info.simulated, "weights": info.weights}
        tags = [info.experiment, info.data, info.protocol, f"budget: {info.budget}", *self.tags]
        with session(folder) as wandb:
            log_in(wandb, self.mode, _OR_OFFLINE)
            run = self._open(
                wandb,
                folder,
                name=_name(info),
                group=self.group or _group(config, folder),
                tags=_tags(tags),
                notes=info.command or None,
                config=_flat(plain({**config, **facts})),
            )
            os.environ.pop("WANDB_RUN_ID", None)  # or the next job of a multirun would write into this run
            exit_code = 1
            try:
                if not run.disabled:
                    log.info("W&B: %s", run.settings.sync_dir if run.offline else run.url)
                yield WandbRun(wandb, run)
                exit_code = 0
            except Exception as error:
                run.summary["error"] = f"{type(error).__name__}: {error}"
                raise
            finally:
                _finish(run, exit_code)
            (folder / "wandb" / _UNFINISHED).unlink()

    def _open(self, wandb: ModuleType, folder: Path, **arguments: Any) -> Any:
        write_text(folder / "wandb" / _UNFINISHED, "")
        with explaining_errors(wandb, _OR_OFFLINE):
            return wandb.init(
                project=self.project,
                entity=self.entity,
                dir=folder,
                settings=wandb.Settings(
                    console="off",  # capturing the terminal would break the progress bar
                    init_timeout=_START_SECONDS,
                    finish_timeout=_FINISH_SECONDS,
                    finish_timeout_raises=True,
                ),
                **arguments,
            )


class WandbRun:
    """What `WandbLogger.start` gives."""

    def __init__(self, wandb: ModuleType, run: Any) -> None:
        self._wandb, self._run = wandb, run
        self._sent: set[tuple[int, int]] = set()
        self._defined: set[str] = set()
        run.define_metric("epoch", hidden=True, summary="none")

    def log_epoch(self, fold: int, record: Mapping[str, float]) -> None:
        """Add a point to each of the fold's curves. `record` holds `epoch` and the values."""
        self._sent.add((fold, int(record["epoch"])))
        self._log_point(f"fold_{fold}", record, hidden=fold >= _MAX_CHARTED_FOLDS)

    def log_result(self, result: Result) -> None:
        """Send the caveats, the epochs that did not come live, and the scores, tables and figures."""
        run, leaky = self._run, result.metrics["leaky"]
        run.tags = _tags([*(run.tags or ()), *caveats(result)])
        run.config.update({"leaky": leaky}, allow_val_change=True)
        self._log_curves(result.curves)

        scores = {key: value for key, value in result.metrics.items() if not key.startswith("by_")}
        scores = {key: value for key, value in _flat(plain(scores)).items() if value is not None}
        scores["accuracy_low"], scores["accuracy_high"] = scores.pop("confidence_interval")
        # In the history too, where W&B's automatic charts and its sweeps look.
        run.log(scores | self._tables(result) | self._charts(result) | self._images(result))
        run.summary.update(scores | {"caveats": "; ".join(caveats(result))})
        if run.settings.sweep_id and "validation_accuracy" not in scores:
            log.warning(
                "This job has no validation_accuracy for the sweep to optimise. "
                "Add protocol.validation_size=0.2 or search.n_folds=5 to the sweep's command."
            )

    def log_for_dashboard(self, result: Result) -> None:
        """Add the names by which the dashboard groups runs, and the keys by which it chooses them."""
        variant = marked(_name(result.info, *_NOT_IN_VARIANTS), marks(result))
        self._run.config.update(
            {"variant": variant, "method": _name(result.info, *_NOT_IN_VARIANTS, "protocol", "arm")}
        )
        self._run.summary.update(dict.fromkeys(accuracy_keys(result), result.metrics["accuracy"]))

    def log_decoders(self, folder: Path, result: Result) -> None:
        """Send the decoders that the job in `folder` saved. `Decoder.load` opens the downloaded artifact."""
        facts = {"accuracy": result.metrics["accuracy"], "marks": marks(result)}
        artifact = self._wandb.Artifact(f"decoder-{self._run.id}", "model", metadata=facts)
        for name in ("decoder", "decoders", "folds"):
            if (folder / name).is_dir():
                artifact.add_dir(str(folder / name), name)
        self._run.log_artifact(artifact)
        write_text(folder / "wandb" / _HAS_DECODERS, "")

    def _log_curves(self, curves: pd.DataFrame) -> None:
        if curves.empty:
            return
        for record in curves.to_dict("records"):
            fold = int(record.pop("fold"))
            if (fold, record["epoch"]) not in self._sent:
                self.log_epoch(fold, record)
        for record in curves.drop(columns="fold").groupby("epoch", as_index=False).mean().to_dict("records"):
            self._log_point("mean", record)

    def _log_point(self, curve: str, record: Mapping[str, float], hidden: bool = False) -> None:
        point = {
            f"{key}/{curve}": value for key, value in record.items() if key != "epoch" and pd.notna(value)
        }
        for key in point.keys() - self._defined:
            self._run.define_metric(key, step_metric="epoch", hidden=hidden, summary="none")
        self._defined.update(point)
        self._run.log({"epoch": int(record["epoch"]), **point})

    def _tables(self, result: Result) -> dict[str, Any]:
        frames = {f"by_{by}": breakdown(result, by) for by in ("subject", "class", "fold")}
        frames = {key: frame.reset_index(drop=frame.index.name in frame) for key, frame in frames.items()}
        limit = self._wandb.Table.MAX_ARTIFACT_ROWS
        if len(result.predictions) > limit:
            log.warning("W&B takes the first %d predictions. predictions.csv has them all.", limit)
        frames["predictions"] = result.predictions.head(limit)
        return {
            f"tables/{key}": self._wandb.Table(list(frame), plain(frame.to_dict("split")["data"]))
            for key, frame in frames.items()
        }

    def _charts(self, result: Result) -> dict[str, Any]:
        plot, names, note = self._wandb.plot, result.info.class_names, "; ".join(marks(result))
        trials = one_row_a_trial(result.predictions, names)
        truth, guess = (trials[column].map(names.index).tolist() for column in ("label", "predicted"))
        charts = {
            "charts/confusion_matrix": plot.confusion_matrix(
                y_true=truth, preds=guess, class_names=names, title=f"Confusion matrix ({note})"
            )
        }
        # W&B pairs the columns with the classes that occur, so an untested class would shift the rest.
        if len(tested := sorted(set(truth))) > 1:
            probabilities = trials[probability_columns(names)].to_numpy()[:, tested]
            charts["charts/roc"] = plot.roc_curve(truth, probabilities, names, title=f"ROC ({note})")
        return charts

    def _images(self, result: Result) -> dict[str, Any]:
        images = {}
        with style():
            for plot in signal_plots(result) + learned_plots(result) + importance_plots(result):
                plot.figure.savefig(buffer := io.BytesIO(), format="png", dpi=130)
                caption = f"{marked(plot.title, marks(result))}. {plot.caption}"
                images[f"images/{plot.name}"] = self._wandb.Image(Image.open(buffer), caption=caption)
        return images


def _finish(run: Any, exit_code: int) -> None:
    try:
        run.finish(exit_code)
    except TimeoutError:
        log.warning("The upload to W&B timed out. Finish it with: wandb sync %s", run.settings.sync_dir)


def _flat(nested: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """One level, with keys such as `trainer/lr`.

    W&B cannot filter on a key with a dot, and a sweep owns the keys that it passes, such as `trainer.lr`.
    """
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        if isinstance(value, list) and any(isinstance(item, dict) for item in value):
            value = dict(enumerate(value))
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}/")
        else:
            flat[f"{prefix}{key}".replace(".", "/")] = value
    return flat


def _name(info: RunInfo, *left_out: str) -> str:
    """The experiment and the settings that tell this job from others, apart from the groups `left_out`."""
    hidden = {*_NOT_IN_NAMES, *left_out}
    settings = {key.lstrip("+~"): value for key, value in info.overrides.items()}
    words = [f"{key}={value}" for key, value in settings.items() if key.split(".")[0] not in hidden]
    return shortened(" ".join([info.experiment, *words]), 128)


def _group(config: Mapping[str, Any], folder: Path) -> str | None:
    if study := (config.get("study") or {}).get("name"):
        return str(study)
    output_dir = Path(config.get("output_dir") or folder).resolve()
    return output_dir.name if output_dir in folder.parents else None


def _tags(tags: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(shortened(tag, _MAX_TAG_LENGTH) for tag in tags))
