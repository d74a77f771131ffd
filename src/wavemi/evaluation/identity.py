"""What a run depends on besides its settings. Earlier work is taken over only if all of this is the same."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from wavemi.cache.keys import fingerprint
from wavemi.cache.own_code import own_code
from wavemi.data.protocols import GROUP
from wavemi.data.trials import Trials
from wavemi.decoding.decoder import Decoder
from wavemi.evaluation.starts import Start
from wavemi.results.result import RunInfo

UNSEEN_EDITS = (
    "Work from an earlier run of your own classes is kept. wavemi sees edits to their code, but not to "
    "all that they read, such as files and other objects. If any of that changed, choose another output_dir."
)


@dataclass(frozen=True)
class Identity:
    """Hashes of the trials, of the user's own code and of the starting weights, and what the signals mean.

    A hash is empty if the run has no such part, or if the release that stored it kept none.
    """

    trials: str
    code: str
    start: str
    layout: dict[str, Any]

    @classmethod
    def of(cls, trials: Trials, decoder: Decoder, search: Any, start: Start | None) -> Identity:
        methods = [decoder, *(search.candidates.values() if search else ())]
        weights = [digest for method in methods if (digest := _weights_file(method))]
        if start and start.decoder:
            weights.append(fingerprint(start.identity(), start.decoder.ch_names, start.decoder.class_names))
        return cls(
            fingerprint(trials.signals, trials.table.drop(columns=GROUP, errors="ignore").to_csv()),
            own_code(decoder, search),
            fingerprint(weights) if weights else "",
            layout_of(trials),
        )

    @classmethod
    def stored_in(cls, info: RunInfo) -> Identity:
        trials, code, start = [*info.fingerprint.split(":"), "", ""][:3]
        return cls(trials, code, start, _layout(info.ch_names, info.sfreq, info.window, info.class_names))

    @property
    def fingerprint(self) -> str:
        """As `RunInfo` stores the hashes."""
        return ":".join([self.trials, self.code, self.start]).rstrip(":")

    def change_since(self, earlier: Identity) -> str | None:
        """What the `earlier` run is, in words, if it is not this one."""
        for name, value in self.layout.items():
            if earlier.layout[name] != value:
                return f"a run on other data (its {name}: {earlier.layout[name]}, and now {value})"
        if earlier.trials != self.trials:
            return "a run on other data, or on data that an earlier release cleaned less"
        if earlier.code and earlier.code != self.code:
            return "a run from before your classes were edited"
        if earlier.start and earlier.start != self.start:
            return "a run that started from other weights, which have since been replaced"
        return None


def layout_of(trials: Trials) -> dict[str, Any]:
    """What the numbers of these trials mean, as plain data."""
    return _layout(trials.ch_names, trials.sfreq, [trials.tmin, trials.tmax], trials.class_names)


def _layout(
    ch_names: Iterable[str], sfreq: float, window: list[float], classes: Iterable[str]
) -> dict[str, Any]:
    return {
        "channels": list(ch_names),
        "rate in Hz": float(sfreq),
        "window in seconds": [round(float(time), 9) for time in window],
        "classes": list(classes),
    }


def _weights_file(method: Decoder) -> str:
    """The hash of the file that the network's setting `weights` names, if it names one."""
    network = getattr(method.classifier, "network", None)
    name = network.keywords.get("weights") if isinstance(network, partial) else None
    if not isinstance(name, str | Path) or not (path := Path(name).expanduser()).is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
