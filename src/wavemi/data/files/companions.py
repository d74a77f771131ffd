"""The small files that lie beside a recording and complete it, such as `y.npy` beside `X.npy`.

A companion has its recording's name, with the word for the signal replaced by a word for its own content,
or with that word added: `sub1_X.npy` and `sub1_y.npy`, `s.mat` and `h.mat`, `rec.csv` and `rec_markers.csv`.
Tiny files of arrays beside one large one are its companions under any name.
"""

import re
from pathlib import Path

ARRAYS = (".npy", ".npz", ".mat")
EVENT_TABLES = (".csv", ".tsv", ".txt")

_TINY = 8000  # bytes


def _word(words: str) -> re.Pattern[str]:
    """One of `words` as a part of a name, also where it is joined to "train" or "test"."""
    return re.compile(rf"(?:(?<![a-z])|(?<=train)|(?<=test))({words})(?=train|test|val|[^a-z]|$)")


_SIGNAL = _word("x|s|data|eeg|raw|signals?|epochs|trials")
_SHARED = "sfreq|fs|srate|ch_names|channel_names|channels|class_names|times"  # one may serve a whole folder
_ARRAY = _word(f"{_SHARED}|y|labels?|targets?|classes|events|subjects|sessions|runs|h|hdr|header")
_EVENTS = _word("y|labels?|events|markers?|triggers|stims?|stimulations?|intervalmarker")
_EMOTIV_STREAMS = re.compile(r"(\.(md|mc|pm|fe|bp))+$")


def _rest(stem: str) -> str:
    return re.sub(r"[\W_]+", "", _SIGNAL.sub("", _EMOTIV_STREAMS.sub("", stem)))


def content(path: Path) -> tuple[str, str] | None:
    """If the name is a companion's, its word for what it holds and the rest of the name."""
    suffix, stem = path.suffix.casefold(), path.stem.casefold()
    words = _ARRAY if suffix in ARRAYS else _EVENTS if suffix in EVENT_TABLES else None
    if words is None or not (matches := list(words.finditer(stem))):
        return None
    return matches[-1][1], _rest(f"{stem[: matches[-1].start()]} {stem[matches[-1].end() :]}")


class Neighbours:
    """Finds the files that belong to a recording. It lists each folder once, however many files it has."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, list[tuple[str, Path]]]] = {}
        self._tables: dict[Path, list[Path]] = {}
        self._dwarfed: dict[Path, dict[str, list[Path]]] = {}

    def _read(self, folder: Path) -> None:
        if folder not in self._folders:
            files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
            self._tables[folder] = [
                f for f in files if re.search(r"_(events|channels)\.[ct]sv$", f.name, re.I)
            ]
            self._folders[folder], self._dwarfed[folder] = {}, _dwarfed(files)
            for path in files:
                if found := content(path):
                    self._folders[folder].setdefault(found[1], []).append((found[0], path))

    def bids_tables(self, folder: Path) -> list[Path]:
        """The folder's tables of events and of channels."""
        self._read(folder)
        return self._tables[folder]

    def companions(self, path: Path) -> tuple[Path, ...]:
        """The companions of a recording. Each is much smaller than it, unlike another recording."""
        self._read(path.parent)
        named, key, size = self._folders[path.parent], _rest(path.stem.casefold()), path.stat().st_size
        shared = [entry for entry in named.get("", []) if key and re.fullmatch(_SHARED, entry[0])]
        kinds = (*EVENT_TABLES, *(ARRAYS if path.suffix.casefold() in ARRAYS else ()))
        files = (other for _, other in [*shared, *named.get(key, [])] if other.suffix.casefold() in kinds)
        found = tuple(other for other in files if other.is_file() and other.stat().st_size < size / 2)
        return tuple(dict.fromkeys([*found, *self._dwarfed[path.parent].get(path.name, ())]))


def _dwarfed(files: list[Path]) -> dict[str, list[Path]]:
    """Under the name of a folder's one large file of arrays, the others, if they are too small to be EEG."""
    sizes = {
        file: file.stat().st_size for file in files if file.suffix.casefold() in ARRAYS and file.is_file()
    }
    if len(sizes) < 2:
        return {}
    *small, large = sorted(sizes, key=sizes.__getitem__)
    return {large.name: small} if sizes[small[-1]] < min(sizes[large] / 20, _TINY) else {}
