"""A run's outcome, and the folder that stores it."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from wavemi._support.atomic import atomic, write_text
from wavemi._support.csvfile import read_csv, write_csv
from wavemi.errors import InputError, reworded

FORMAT_VERSION = 1

TEXT_COLUMNS = ("subject", "session", "run", "label", "predicted")


@dataclass
class RunInfo:
    """What a reader must know about a run to judge its scores.

    Attributes
    ----------
    experiment, data, protocol, budget, control : str
        The names of the choices that the run was made with, such as "csp_lda" and "physionet".
    simulated : bool
        Whether the data are simulated.
    probe : bool
        Whether a simple probe stood in for a method that cannot carry the control.
    alignment : str
        "none", "online" or "offline".
    weights : str or None
        For a network that can be pretrained, the source of its weights or "random".
    device : str
        Where the method ran.
    seed : int
        The seed of the splits and of the training.
    class_names, ch_names : list of str
        The classes and the channels.
    sfreq : float
        The sampling rate in Hz.
    window : list of float
        The start and the end of a trial, in seconds from the cue.
    citations, notes : list of str
        The sources to cite, and what happened to the recordings.
    overrides : dict
        The command line's settings for this job, swept ones included.
    command : str
        The command that repeats the run.
    fingerprint : str
        A hash of the trials and their labels. Those of the user's own code and of the starting weights follow
        after colons, where the run has these.
    debug : str or None
        For a run that only tries the code, the choice of `debug`, or "limited batches".
    recordings : dict
        A hash of each recording as it was read, under "subject/session/run". It tells datasets apart.
    data_folders : list of str
        For your own files, the folders that they lie in, as hashes. They tell a dataset's further subjects.
    created : str or None
        When the result was made, in ISO 8601 and UTC. The first two releases did not record it.
    spatial : str
        "none", or "csp" if the method has a spatial filter.
    remove_lean : bool
        Whether the lean to one class was removed, by the earlier test trials and without their labels.
    """

    experiment: str = "custom"
    data: str = "arrays"
    simulated: bool = False
    protocol: str = "custom"
    budget: str = "custom"
    control: str = "none"
    probe: bool = False
    alignment: str = "none"
    weights: str | None = None
    device: str = "cpu"
    seed: int = 0
    class_names: list[str] = field(default_factory=list)
    ch_names: list[str] = field(default_factory=list)
    sfreq: float = 0.0
    window: list[float] = field(default_factory=list)
    citations: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    overrides: dict[str, str] = field(default_factory=dict)
    command: str = ""
    fingerprint: str = ""
    debug: str | None = None
    recordings: dict[str, str] = field(default_factory=dict)
    data_folders: list[str] = field(default_factory=list)
    created: str | None = None
    spatial: str = "none"
    remove_lean: bool = False


@dataclass
class Result:
    """The scores, predictions and learning curves of one run.

    Attributes
    ----------
    info : RunInfo
        The circumstances of the run.
    metrics : dict
        `accuracy`, `sample_accuracy`, `n_trials`, `leaky` and the other scores, as fractions. `by_subject`,
        `by_class` and `by_fold` break them down.
    predictions : DataFrame
        One row a test trial and fold.
    curves : DataFrame
        One row a fold and epoch of a network's training. It is empty for other models.
    arrays : dict of ndarray
        What the report draws besides: class averages, example inputs and learned filters.
    config : dict
        The resolved configuration, for a run from the command line.
    importance : DataFrame
        With `explain`, one row a `subject` and part of the signal: its `kind` ("electrode", "band" or
        "time"), its `name` and its `importance`. It is empty otherwise.
    """

    info: RunInfo
    metrics: dict[str, Any]
    predictions: pd.DataFrame
    curves: pd.DataFrame = field(default_factory=pd.DataFrame)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    config: dict[str, Any] = field(default_factory=dict)
    importance: pd.DataFrame = field(default_factory=pd.DataFrame)

    def save(self, folder: str | Path) -> None:
        """Write the files of a run's folder. metrics.json comes last, and so marks a finished run."""
        folder = Path(folder)
        write_csv(folder / "predictions.csv", self.predictions)
        if len(self.curves):
            write_csv(folder / "curves.csv", self.curves)
        if len(self.importance):
            write_csv(folder / "importance.csv", self.importance)
        if self.arrays:
            with atomic(folder / "arrays.npz") as scratch:
                np.savez_compressed(scratch, **self.arrays)  # type: ignore[arg-type]
        write_json(
            folder / "metrics.json",
            {"format_version": FORMAT_VERSION, **self.metrics, "run": asdict(self.info)},
        )

    @classmethod
    def load(cls, folder: str | Path) -> Result:
        """Read the folder of a finished run, from this release or from an earlier one."""
        folder = Path(folder)
        if not (folder / "metrics.json").is_file():
            raise InputError(f"{folder} holds no finished run: it has no metrics.json.")
        with reworded(lambda error: f"The run in {folder} is damaged ({error!r})."):
            metrics = read_json(folder / "metrics.json")
            info = RunInfo(**metrics.pop("run"))
            result = cls(info, metrics, read_csv(folder / "predictions.csv", TEXT_COLUMNS))
            if (path := folder / "curves.csv").exists():
                result.curves = read_csv(path)
            if (path := folder / "importance.csv").exists():
                result.importance = read_csv(path, ("subject", "name"))
            if (path := folder / "arrays.npz").exists():
                with np.load(path, allow_pickle=False) as arrays:
                    result.arrays = dict(arrays)
            result.config = read_config(folder)
        return result


@dataclass
class Failure:
    """A job that gave no result. `skipped` means that it does not apply, and is no error."""

    message: str
    skipped: bool = False
    overrides: dict[str, str] = field(default_factory=dict)
    config: dict[str, Any] = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        write_json(folder / "failure.json", {"format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def load(cls, folder: Path) -> Failure:
        fields = read_json(folder / "failure.json")
        return cls(fields["message"], fields["skipped"], fields["overrides"], fields["config"])


def breakdown(result: Result, by: str) -> pd.DataFrame:
    """The metrics of each subject, class or fold, whose name is the index. A missing score is NaN."""
    rows = result.metrics[f"by_{by}"]
    rows = rows if isinstance(rows, dict) else {str(row["fold"]): row for row in rows}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(by)
    return table.astype({key: float for key in table if table[key].isna().all()})


def read_config(folder: Path) -> dict[str, Any]:
    """The folder's config.yaml, or nothing if it has none."""
    path = folder / "config.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8")) if path.exists() else {}


def plain(value: Any) -> Any:
    """`value` in JSON's own types. NaN, which JSON lacks, becomes `None`."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_json(path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """The fields of a stored file, unless a later release wrote it."""
    fields = json.loads(path.read_text(encoding="utf-8"))
    if (version := fields.pop("format_version")) > newest:
        raise InputError(f"{path.parent} has format version {version}, from a newer wavemi. Upgrade.")
    return fields


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(plain(content), indent=2, ensure_ascii=False) + "\n")
