"""What only shows across recordings: two tasks under one label, and a label that is mistyped."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations

from wavemi.data.files.plausibility import Doubt
from wavemi.data.recording import Recording
from wavemi.errors import listing

_TASK = re.compile(r"(?<![a-z])task-[a-z\d]+", re.IGNORECASE)
_IMAGINED = re.compile(r"(?i:imag(ery|in))|(?<![A-Za-z])MI(?![a-z])")
_REAL = re.compile(
    r"(?i:execut|(?<![a-z])(real|actual|overt)(?![a-z]|[ _-]?time))|(?<![A-Za-z])M[EM](?![A-Za-z])"
)
_RARE = 1 / 4  # of the count of the label that it resembles


class Pool:
    """The labels of the recordings that are to be trained on together."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._tasks: dict[str, set[str]] = defaultdict(set)
        self._spellings: dict[str, str] = {}

    def add(self, recording: Recording) -> None:
        trials = recording.cues[recording.cues["label"].fillna("") != ""]
        self.counts.update(trials["label"])
        for name, labels in trials["label"].groupby(trials.get("file", lambda _: recording.name)):
            if task := _task(str(name)):
                self._tasks[self._spellings.setdefault(*task)] |= set(labels)

    def doubts(self, classes: Collection[str] | None) -> list[Doubt]:
        """`classes` are those that the user named, if any."""
        return [*self._two_tasks(classes), *(self._slips() if classes is None else ())]

    def _two_tasks(self, classes: Collection[str] | None) -> Iterator[Doubt]:
        for first, second in combinations(self._tasks, 2):
            if shared := self._tasks[first] & self._tasks[second] & set(classes or self.counts):
                yield Doubt(
                    f"The files with {first} and with {second} in their paths hold different tasks under the "
                    f"same labels, {listing(sorted(shared))}.",
                    f"Choose one task, as in data.path='FOLDER/**/*{first}*' or 'FOLDER/**/*{second}*'.",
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
    if len(word) < 3 or re.sub(r"\d", "", typed) == re.sub(r"\d", "", word):
        return False
    while typed and word and typed[0] == word[0]:
        typed, word = typed[1:], word[1:]
    while typed and word and typed[-1] == word[-1]:
        typed, word = typed[:-1], word[:-1]
    return max(len(typed), len(word)) == 1 or (len(typed) == 2 and typed == word[::-1])
