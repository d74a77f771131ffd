"""What happened to the recordings on their way to trials, summed so that 100 files do not give 100 lines."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from wavemi.errors import listing


class Notes:
    """Sentences about recordings. A sentence may have one `{}`, for a total or for a list of names."""

    def __init__(self) -> None:
        self._recordings: list[str] = []
        self._places: dict[str, set[int]] = defaultdict(set)
        self._totals: Counter[str] = Counter()
        self._names: dict[str, list[str]] = defaultdict(list)

    def begin(self, recording: str, sentences: Iterable[str] = ()) -> None:
        """Start the notes on another recording, with the `sentences` of its reader."""
        self._recordings.append(recording)
        for sentence in sentences:
            self.say(sentence)

    def say(self, sentence: str) -> None:
        self._places[sentence].add(len(self._recordings) - 1)

    def count(self, sentence: str, number: int) -> None:
        """Add to the sentence's total. A number of zero adds no note."""
        if number:
            self.say(sentence)
            self._totals[sentence] += int(number)

    def name(self, sentence: str, names: Iterable[str]) -> None:
        """Add to the sentence's names. Without names, no note is added."""
        for name in names:
            self.say(sentence)
            self._names[sentence].append(name)

    def lines(self) -> list[str]:
        """Each sentence once, followed by the recordings that it is about unless that is all of them."""
        lines = []
        for sentence, places in self._places.items():
            line = sentence
            if sentence in self._totals:
                line = sentence.format(self._totals[sentence])
            elif sentence in self._names:
                line = sentence.format(listing(dict.fromkeys(self._names[sentence]), 12))
            if len(places) < len(self._recordings):
                names = dict.fromkeys(self._recordings[i] for i in sorted(places))
                line = f"{line.removesuffix('.')} (in {listing(names, 3)})."
            lines.append(line)
        return lines
