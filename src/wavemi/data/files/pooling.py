"""What only shows across recordings: two tasks under one label, a mistyped label, and a class a file."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations

import pandas as pd

from wavemi.data.files.classes import classes_of
from wavemi.data.files.cycles import MOSTLY
from wavemi.data.files.plausibility import Doubt
from wavemi.data.recording import Recording
from wavemi.errors import listing

_TASK = re.compile(r"(?<![a-z])task-(?!(run|block|session)\d)[a-z\d]+", re.IGNORECASE)
_IMAGINED = re.compile(r"(?i:imag(ery|in))|(?<![A-Za-z])MI(?![a-z])")
_REAL = re.compile(
    r"(?i:execut|(?<![a-z])(real|actual|overt)(?![a-z]|[ _-]?time))|(?<![A-Za-z])M[EM](?![A-Za-z])"
)
_RARE = 1 / 4  # of the count of the label that it resembles


class Pool:
    """The labels of the recordings that are to be trained on together."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._tasks: dict[tuple[str, str], set[str]] = defaultdict(set)  # the labels of a subject's task
        self._spellings: dict[str, str] = {}
        self._steps: dict[frozenset[str], set[str]] = {}  # the labels that come with some steps

    def add(self, recording: Recording) -> None:
        cues = recording.cues
        trials = cues[cues["label"].fillna("") != ""]
        self.counts.update(trials["label"])
        files = trials.get("file", pd.Series(recording.name, trials.index))
        for (name, subject), labels in trials["label"].groupby([files, trials["subject"]]):
            if task := _task(name):
                # Mere words such as MI may be a person's initials, so they count only within one subject.
                scope = "" if _TASK.search(name) else subject
                self._tasks[scope, self._spellings.setdefault(*task)] |= set(labels)
        if not recording.epoched and len(trials):
            names = cues["marker"][cues["label"].isna() & classes_of(recording, None, by_cycle=False).notna()]
            steps = frozenset(name for name, n in names.value_counts().items() if n >= MOSTLY * len(trials))
            self._steps.setdefault(steps, set()).update(trials["label"])

    def doubts(self, classes: Collection[str] | None) -> list[Doubt]:
        """`classes` are those that the user named, if any."""
        unnamed = [*self._slips(), *self._changing_steps()] if classes is None else []
        return [*self._two_tasks(classes), *unnamed]

    def _two_tasks(self, classes: Collection[str] | None) -> Iterator[Doubt]:
        for one, other in combinations(self._tasks, 2):
            shared = self._tasks[one] & self._tasks[other] & set(classes or self.counts)
            if shared and one[0] == other[0]:
                yield Doubt(
                    f"The files with {one[1]} and with {other[1]} in their paths hold different tasks under "
                    f"the same labels, {listing(sorted(shared))}.",
                    f"Choose one task, as in data.path='FOLDER/**/*{one[1]}*' or 'FOLDER/**/*{other[1]}*'.",
                )
                return

    def _changing_steps(self) -> Iterator[Doubt]:
        """A file of one class makes that class look like a step, and its feedback like the classes."""
        for one, other in combinations(self._steps, 2):
            if one - other and other - one and (shared := self._steps[one] & self._steps[other]):
                yield Doubt(
                    f"Every trial of one file has {listing(sorted(one - other))}, and of another "
                    f"{listing(sorted(other - one))}. So these may be the classes, and not "
                    f"{listing(sorted(shared))}.",
                    "Name the real classes in data.classes.",
                )
                return

    def _slips(self) -> Iterator[Doubt]:
        common = self.counts.most_common(20)
        meant = {
            rare: usual
            for rare, n_rare in self.counts.items()
            for usual, n_usual in reversed(common)
            if n_rare <= _RARE * n_usual and is_slip(rare, usual)
        }
        if meant:
            found = listing(
                f"{rare} ({self.counts[rare]}) of {to} ({self.counts[to]})" for rare, to in meant.items()
            )
            events = ",".join(f"{name}:{meant.get(name, name)}" for name in sorted(self.counts))
            yield Doubt(
                f"A rare label looks like a mistyped copy of a common one: {found}.",
                f"If it is, set 'data.events={{{events}}}'. If not, name the classes in data.classes.",
            )


def _task(path: str) -> tuple[str, str] | None:
    """The task that a path names, and the words by which it does."""
    if match := _TASK.search(path):
        return match[0].casefold(), match[0]
    kinds = {
        kind: match[0]
        for kind, words in (("imagined", _IMAGINED), ("real", _REAL))
        if (match := words.search(path))
    }
    return kinds.popitem() if len(kinds) == 1 else None


def is_slip(typed: str, word: str) -> bool:
    """Whether `typed` is `word` with one key missing, added, wrong or swapped. Digits do not count."""
    if len(word.rpartition("_")[2]) < 3 or re.sub(r"\d", "", typed) == re.sub(r"\d", "", word):
        return False
    while typed and word and typed[0] == word[0]:
        typed, word = typed[1:], word[1:]
    while typed and word and typed[-1] == word[-1]:
        typed, word = typed[:-1], word[:-1]
    return max(len(typed), len(word)) == 1 or (len(typed) == 2 and typed == word[::-1])
