"""Which cues become trials, and what their classes are called."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wavemi.data.notes import Notes
from wavemi.errors import InputError, listing, unknown


class Labels:
    """Chooses cues by class, gives each class one spelling, and remembers the markers that stood for it."""

    def __init__(self, classes: Sequence[str] | None, required: bool) -> None:
        names = [classes] if isinstance(classes, str | int) else classes
        self.wanted = None if names is None else [str(name).strip() for name in names]
        self.required = required
        self.spellings = {name.casefold(): name for name in self.wanted or ()}
        if self.wanted is not None and len(self.spellings) < len(self.wanted):
            raise InputError(f"data.classes names a class twice: {listing(self.wanted)}.")
        self.seen: set[str] = set()
        self.meanings: dict[str, set[str]] = defaultdict(set)

    def choose(self, table: pd.DataFrame, markers: pd.Series | None, notes: Notes) -> np.ndarray:
        """Respell the table's labels in place, and return a mask of the rows to keep."""
        labels = [self.spellings.setdefault(text.strip().casefold(), text.strip()) for text in table["label"]]
        table["label"] = pd.Series(labels, dtype=str)
        self.seen.update(filter(None, labels))
        for marker, label in zip(() if markers is None else markers, labels, strict=False):
            if label and pd.notna(marker) and marker != "":
                self.meanings[str(marker)].add(label)
        blank = (table["label"] == "").to_numpy()
        chosen = ~blank if self.wanted is None else table["label"].isin(self.wanted).to_numpy()
        if not self.required:
            return chosen | blank
        notes.count("Trials dropped for having no label: {}.", blank.sum())
        return chosen

    def class_names(self, kept: set[str], where: str) -> tuple[str, ...]:
        """The classes. For training, one that lost all its trials stays listed, so that this is reported."""
        found = self.seen if self.required else kept
        names = tuple(sorted(found) if self.wanted is None else self.wanted)
        if not self.required:
            return names
        if not self.seen:
            raise InputError(f"No cue in {where} has a label, so there is nothing to learn from.")
        for name in names:
            if name not in self.seen:
                raise InputError(f"{where}: {unknown('class', name, sorted(self.seen))}")
        if len(names) == 1:
            raise InputError(
                f"The trials of {where} are all of one class, {names[0]!r}, and decoding needs two. "
                f"The labels found are: {listing(sorted(self.seen))}."
            )
        return names

    def markers(self, class_names: Sequence[str]) -> dict[str, str]:
        single = {marker: min(labels) for marker, labels in self.meanings.items() if len(labels) == 1}
        return {marker: label for marker, label in single.items() if label in class_names}
