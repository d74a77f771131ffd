"""Where a network's training starts: from the other subjects, or from a saved decoder."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavemi._support.settings import describe
from wavemi.cache.keys import fingerprint
from wavemi.cache.own_code import own_classes
from wavemi.data.protocols import Protocol
from wavemi.data.provenance import Provenance
from wavemi.data.trials import Trials
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.method import provenance_of
from wavemi.errors import InputError, listing
from wavemi.models.contract import member
from wavemi.training.classifier import Classifier

N_GROUPS = 4

_STEPS = ("spatial", "transform", "features", "segments")
_FIRST_PRETRAINED = Path(__file__).parents[1] / "_compat" / "pretrained_1"


@dataclass(frozen=True)
class Start:
    """The start of every fold of an experiment. `decoder` is None for the other subjects."""

    name: str
    decoder: Decoder | None
    tune: bool

    @classmethod
    def of(cls, start_from: Decoder | str | None, tune: bool, method: Decoder) -> "Start | None":
        """A saved start may be built from the user's own classes in `method`, which are loaded already."""
        if start_from is None:
            return None
        if isinstance(start_from, Decoder):
            return cls("a given decoder", start_from, tune)
        if start_from == "others":
            return cls("others", None, tune)
        folder = Path(str(start_from))
        if folder == Path("pretrained") and not folder.is_dir() and _version(method.classifier) == 1:
            folder = _FIRST_PRETRAINED
        return cls(str(start_from), Decoder.load(folder, trusted=own_classes(method)), tune)

    @property
    def provenance(self) -> Provenance:
        return provenance_of(self.decoder) if self.decoder else Provenance()

    @property
    def debug(self) -> str | None:
        """The mark of a saved start that comes from a debug run."""
        return self.decoder.about.get("debug") if self.decoder else None

    def describe(self) -> str:
        return self.name if self.tune else f"{self.name}, not tuned"

    def identity(self) -> list[Any]:
        """What tells this start from another, even one that was saved in the same place."""
        weights = getattr(self.decoder and self.decoder.classifier, "weights_", {})
        return [self.tune, [tensor.cpu().numpy() for tensor in weights.values()]]

    def check(self, method: Decoder, trials: Trials, protocol: Protocol) -> None:
        """Refuse a start that cannot serve `method`."""
        if not hasattr(method.classifier, "network"):
            raise InputError("start_from is for networks, and this method has none. Set start_from=null.")
        if self.decoder is None:
            subject_groups(trials.table, protocol)
        elif found := self._differences(self.decoder, method, trials):
            raise InputError(
                f"start_from={self.name} needs the same architecture and inputs, but its {found[0]}. "
                "Use the experiment and the settings that it was trained with, or start_from=others."
            )

    def _differences(self, start: Decoder, method: Decoder, trials: Trials) -> list[str]:
        theirs, ours = _architecture(start.classifier), _architecture(method.classifier)
        pairs = {f"{name} is": (value, ours.get(name)) for name, value in theirs.items()}
        pairs |= {f"{name} is": (getattr(start, name), getattr(method, name)) for name in _STEPS}
        if "none" in (modes := (start.alignment.mode, method.alignment.mode)) or not self.tune:
            pairs["alignment is"] = modes
        adapts = (
            getattr(start.classifier, "is_adaptable", False) if self.tune else start.classifier.is_portable
        )
        if not adapts:
            intake = start.intake
            pairs["channels are"] = list(intake.ch_names), list(trials.ch_names)
            pairs["rate in Hz is"] = float(intake.sfreq), float(trials.sfreq)
            pairs["number of samples is"] = round((intake.tmax - intake.tmin) * intake.sfreq), trials.n_times
            pairs["classes are"] = list(start.class_names), list(trials.class_names)
        elif not self.tune:
            pairs["classes are"] = sorted(start.class_names), sorted(trials.class_names)
        return [f"{what} {a}, not {b}" for what, (a, b) in pairs.items() if fingerprint(a) != fingerprint(b)]

    def notes(self, trials: Trials) -> list[str]:
        """What a reader of the result must know about a saved start."""
        if (start := self.decoder) is None:
            return []
        notes, (same_recording, same_person) = [], self.provenance.has_met(trials)
        if not self.provenance.people:
            notes.append("The starting decoder does not record its training data, so a leak would not show.")
        if known := listing(trials.table["subject"][same_person & ~same_recording].unique()):
            notes.append(f"The starting decoder was trained on other recordings of subject {known}.")
        if new := listing(name for name in trials.class_names if name not in start.class_names):
            kept = listing(name for name in trials.class_names if name in start.class_names) or "no class"
            notes.append(
                "The starting decoder has other classes. "
                f"It keeps its wavelets, and its patterns of {kept}. "
                f"Those of {new} are learned from the training trials alone."
            )
        if start.classifier.is_portable and (early := start.intake.tmin - trials.tmin) > 0.05:
            notes.append(
                f"The trials begin {early:.2g} s earlier than those of the starting decoder, so its weights "
                f"over time come too soon. Set data.tmin={start.intake.tmin:g}."
            )
        bands = [(p.highpass, p.lowpass) for p in (start.intake.preprocess, trials.origin.preprocess) if p]
        if len(set(bands)) > 1:
            notes.append("The starting decoder was trained with another highpass or lowpass.")
        return notes

    def n_leaked(self, trials: Trials, protocol: Protocol, tested: np.ndarray) -> int:
        """How many of the `tested` rows a saved start has met in a way that the protocol rules out."""
        same_recording, same_person = self.provenance.has_met(trials)
        return int((same_person if protocol.split_by == "subject" else same_recording)[tested].sum())


def _version(classifier: Classifier) -> int:
    """That of a `WaveletTransfer`. Each has its own pretrained weights, so that its runs can continue."""
    network = getattr(classifier, "network", None)
    return describe(network)[1].get("version", 1) if isinstance(network, partial) else 1


def _architecture(classifier: Classifier) -> dict[str, Any]:
    """The network's name and settings, without those that come from the data or leave its form alone."""
    if not hasattr(classifier, "network"):
        return {"model": "no network"}
    maker = describe(partial(classifier.network))[0]
    free = {"dropout", "one_person", *member(maker, "blank_settings")}
    if member(maker, "adaptable"):
        free.add("version")  # it inherits from every version
    parameters = inspect.signature(classifier.network).parameters.values()
    settings = {
        f"model.{p.name}": p.default for p in parameters if p.default is not p.empty and p.name not in free
    }
    return {"model": maker.__name__, **settings}


def subject_groups(table: pd.DataFrame, protocol: Protocol) -> list[Sequence[str]]:
    """The groups of subjects that share one start, which is trained on all the subjects outside the group."""
    subjects = table["subject"].unique()
    if len(subjects) < 2:
        raise InputError(
            f"start_from=others needs two or more subjects, but there is only subject {subjects[0]}."
        )
    if protocol.split_by == "subject":
        return [list(table["subject"].iloc[fold.test].unique()) for fold in protocol.folds(table)]
    if not protocol.per_subject:
        raise InputError(
            "start_from=others needs subjects that a fold does not test, but this protocol pools them all. "
            "Choose protocol=within_subject, cross_session or cross_subject."
        )
    return [group.tolist() for group in np.array_split(np.asarray(subjects), min(N_GROUPS, len(subjects)))]
