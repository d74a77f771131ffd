"""Any motor-imagery dataset that MOABB has."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from typing import Any

import mne
import numpy as np
import pandas as pd

from wavemi._support.progress import tracked
from wavemi.data.datasets.base import data_folder
from wavemi.data.datasets.parsing import annotated_cues
from wavemi.data.recording import Recording
from wavemi.data.source import Source, choose
from wavemi.data.trials import Origin
from wavemi.errors import InputError, MachineError, import_extra, reworded

_RENAMED = {"both_hand": "hands", "both_hands": "hands", "both_feet": "feet"}
_OWN_PATH = re.compile(r"MNE_DATASETS_.+_PATH")
_SPLITS = ("train", "test")


@dataclass(kw_only=True)
class MOABB(Source):
    """A motor-imagery dataset that MOABB downloads and reads, one subject at a time.

    It needs the extra `moabb`. Time zero is the start of the dataset's `interval`.

    Parameters
    ----------
    dataset : str
        The name of a class in `moabb.datasets`, such as "Zhou2016".
    options : dict, optional
        Arguments for that class.
    unit : {"V", "mV", "uV"}, optional
        The unit of MOABB's numbers, if they are not the volts that they claim to be.
    root, subjects, classes, channels, tmin, tmax, download
        As in `Source`. MOABB cannot be kept from downloading, so `download` must be true.

    References
    ----------
    Jayaram and Barachant (2018). MOABB: trustworthy algorithm benchmarking for BCIs. Journal of
        Neural Engineering 15(6), 066011.

    Examples
    --------
    >>> source = MOABB(dataset="Zhou2016", subjects=[1])  # load() would download the subject's files
    >>> source.dataset
    'Zhou2016'
    """

    dataset: str | None = None
    options: Mapping[str, Any] | None = None
    unit: str | None = None

    @cached_property
    def _dataset(self) -> Any:
        datasets = import_extra("moabb.datasets", "moabb")
        if not self.dataset:
            raise InputError("Name one of MOABB's datasets, as in data.dataset=Zhou2016.")
        known = {
            name: value
            for name, value in vars(datasets).items()
            if isinstance(value, type) and issubclass(value, datasets.base.BaseDataset)
        }
        name = choose("MOABB dataset", str(self.dataset), known)[0]
        if not self.download and not issubclass(known[name], datasets.FakeDataset):
            raise InputError(
                "MOABB fetches whatever file it lacks, and cannot be told not to. Set data.download=true."
            )
        # MOABB leaves out the artifact flags of a dataset that has them, unless it is asked.
        flags = (
            {"artifact_handling": "annotate"}
            if "artifact_handling" in signature(known[name]).parameters
            else {}
        )
        with reworded(lambda error: f"data.options do not suit {name}: {error}", (TypeError, ValueError)):
            dataset = known[name](**flags | dict(self.options or {}))
        if dataset.paradigm != "imagery":
            raise InputError(f"{name} is a dataset of {dataset.paradigm}, not of motor imagery.")
        return dataset

    @property
    def _labels(self) -> dict[str, str]:
        return {event: _RENAMED.get(event, event) for event in self._dataset.event_id}

    def origin(self) -> Origin:
        documentation = getattr(getattr(self._dataset, "METADATA", None), "documentation", None)
        return Origin(
            name=f"moabb {type(self._dataset).__name__}",
            citation=f"doi:{self._dataset.doi}" if self._dataset.doi else "",
            licence=getattr(documentation, "license", None) or "",
            simulated=isinstance(self._dataset, import_extra("moabb.datasets", "moabb").FakeDataset),
        )

    def class_names(self) -> Sequence[str]:
        known = list(dict.fromkeys(self._labels.values()))
        return choose("class", self.classes, known) or known

    def window(self) -> tuple[float | None, float | None]:
        start, end = self._dataset.interval
        return self.tmin, end - start if self.tmax is None else self.tmax

    def recordings(self) -> Iterator[Recording]:
        everyone = self._dataset.subject_list
        for subject in tracked(choose("subject", self.subjects, everyone) or everyone, "Reading", "subjects"):
            yield from self._read(subject)

    def _read(self, subject: int | str) -> Iterator[Recording]:
        name = f"{type(self._dataset).__name__} subject {subject}"
        with _mne_data(self.root), mne.use_log_level("error"):
            try:
                sessions = self._dataset.get_data([subject])[subject]
            except (OSError, RuntimeError) as error:  # MOABB raises the second for a failed download
                raise MachineError(f"MOABB could not fetch or open the files of {name}: {error}") from error
        # MOABB names the sessions of an official split "0train" and "1test".
        splits = {session: str(session).lstrip("0123456789") for session in sessions}
        official = set(splits.values()) == set(_SPLITS)
        for session, runs in sessions.items():
            for run, raw in runs.items():
                cues = annotated_cues(raw, self._labels)
                cues = cues.assign(subject=subject, session=session, run=run)
                cues = cues.assign(split=splits[session] if official else "", artifact=self._flags(raw, cues))
                yield Recording.from_raw(raw, f"{name}, session {session}, run {run}", cues, self.unit)

    def _flags(self, raw: mne.io.BaseRaw, cues: pd.DataFrame) -> np.ndarray:
        """Whether a span marked as bad overlaps each trial."""
        start, end = self._dataset.interval
        onsets, flags = cues["onset"].to_numpy() + raw.first_time, np.zeros(len(cues), bool)
        for span in raw.annotations:
            if span["description"].lower().startswith("bad") or span["description"].endswith("artifact"):
                flags |= (span["onset"] < onsets + end - start) & (span["onset"] + span["duration"] >= onsets)
        return flags


@contextmanager
def _mne_data(root: str | None) -> Iterator[None]:
    """Point MOABB at `root` or `WAVEMI_DATA_DIR` for a while, without rewriting the user's MNE settings."""
    keys = []
    if root is not None or os.environ.get("WAVEMI_DATA_DIR"):
        data_folder(root).mkdir(parents=True, exist_ok=True)
        # A dataset's own saved path would come before MNE_DATA.
        keys = ["MNE_DATA", *(key for key in mne.get_config() | os.environ if _OWN_PATH.fullmatch(key))]
    before = {key: os.environ[key] for key in keys if key in os.environ}
    os.environ.update({key: str(data_folder(root)) for key in keys})
    try:
        yield
    finally:
        for key in keys:
            os.environ.pop(key, None)
        os.environ.update(before)
