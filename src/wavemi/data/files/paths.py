"""Which files a path names, and whose subject, session and run each one holds."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from wavemi.data.files.companions import Neighbours
from wavemi.data.files.formats import KNOWN, known_format
from wavemi.data.files.layout import suffix
from wavemi.data.files.people import LEVELS
from wavemi.data.recording import Recording
from wavemi.errors import InputError, check_choice

_WORDS = {
    "subject": ("sub", "subject|subj|sub"),
    "session": ("ses", "session|sess|ses"),
    "run": ("run", "run"),
}
_SIDECAR = re.compile(
    r"(^|[_.-])(events|channels|electrodes|scans|sessions|participants)\.[ct]sv$|^(readme|licen[cs]e|notes?)\.txt$"
    r"|^(sub|task)-.*_(physio|physioevents|stim|beh|motion)\.tsv(\.gz)?$"  # what BIDS keeps beside the EEG
    r"|(raw|eeg|epo)-\d+\.fif$|_split-(?!0*1_)",  # later parts of a long FIF file, which the first one opens
    re.IGNORECASE,
)
_NOT_RAW = {"derivatives", "sourcedata", "code", "stimuli", "phenotype", "__MACOSX"}


def natural(text: object) -> list[str | int]:
    """A sort key that puts `S2` before `S10`."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", str(text).casefold()))]


def _within(folder: Path) -> list[Path]:
    def visible(path: Path) -> bool:
        return not any(
            part.startswith((".", "~$")) or part in _NOT_RAW for part in path.relative_to(folder).parts
        )

    return [path for path in folder.rglob("*") if path.is_file() and visible(path)]


def _recordings_among(files: list[Path], asked: str, neighbours: Neighbours) -> list[Path]:
    """The files of the best rank in the table of formats, or with the extension that was `asked` for."""
    ranks = {}
    for file in (file for file in files if not _SIDECAR.search(file.name)):
        if asked and suffix(file) == asked:
            ranks[file] = 0
        elif form := known_format(file):
            ranks[file] = form.rank
    for companion in {other for file in ranks for other in neighbours.companions(file)}:
        ranks.pop(companion, None)
    best = min(ranks.values(), default=0)
    return [file for file, rank in ranks.items() if rank == best]


def find_files(patterns: Sequence[str], root: str | None) -> list[Path]:
    """The recordings that each file name, folder or glob stands for, in natural order and once each."""
    base, neighbours = Path(root or "").expanduser(), Neighbours()
    found: dict[Path, Path] = {}
    for pattern in patterns:
        own = Path(pattern).expanduser()
        path = base / own
        if path.is_file():
            found[path.resolve()] = path
            continue
        # A folder that exists is meant as it is spelt, also if its name has brackets.
        folder = next((parent for parent in path.parents if parent.is_dir()), Path())
        globbed = glob.iglob(str(path.relative_to(folder)), root_dir=folder, recursive=True)  # noqa: PTH207
        matches = [path] if path.exists() else [folder / match for match in globbed]
        if not matches:
            raise InputError(f"No file matches {path}. Check data.path.")
        files = [file for m in matches for file in (_within(m) if m.is_dir() else [m])]
        if not (files := _recordings_among(files, suffix(own), neighbours)):
            raise InputError(f"{path} holds no recording. {KNOWN}")
        found |= {file.resolve(): file for file in files}
    companions = {other for file in found.values() for other in neighbours.companions(file)}
    recordings = [file for file in found.values() if file not in companions]
    stems: dict[Path, Path] = {}
    for file in recordings:
        if (twin := stems.setdefault(file.with_suffix(""), file)) != file:
            raise InputError(
                f"{twin} and {file.name} look like one recording in two formats, whose trials would count "
                f"twice. Choose one, as in data.path='FOLDER/*{file.suffix}'."
            )
    return sorted(recordings, key=natural)


def short_names(paths: Sequence[Path]) -> list[str]:
    """Each path from the deepest folder that all of them share."""
    full = [Path(os.path.normpath(path.absolute())) for path in paths]
    shared = os.path.commonpath([path.parent for path in full])
    return [path.relative_to(shared).as_posix() for path in full]


def _field(name: str, before: str, after: str) -> str:
    """What a field of the pattern matches, given the text on its two sides."""
    if name != "label":
        return r"[^\W_]+"
    if before[-1:] in ("", "/") and after.startswith("/"):
        return "[^/]+"  # the whole name of a folder
    words = r"[^\W\d_]+(?:[ _-][^\W\d_]+)*"
    return words if after.startswith("*") else rf"{words}(?![^\W_])|[^\W_]+"


def _from_pattern(path: Path, pattern: str) -> dict[str, str]:
    if not isinstance(pattern, str):
        raise InputError("data.pattern must be text. Quote it, as in 'data.pattern=\"{label}/*\"'.")
    parts = re.split(r"\{(.*?)\}", pattern)
    fields = parts[1::2]
    for field in fields:
        check_choice("field in data.pattern", field, [*LEVELS, "label"])
    if not fields:
        raise InputError(
            "data.pattern needs {subject}, {session}, {run} or {label}, "
            "as in 'S{subject}R{run}' or '{label}/*'."
        )
    # A class's name may have several words, so the pattern must not start or end in the middle of it.
    regex = "^" if pattern.startswith("{label}") else ""
    for i, part in enumerate(parts):
        if i % 2 == 0:
            regex += re.escape(part).replace(r"\*", "[^/]*?" if "label" in fields else "[^/]*")
        elif part in parts[1:i:2]:
            regex += f"(?P={part})"
        else:
            regex += f"(?P<{part}>{_field(part, parts[i - 1], parts[i + 1])})"
    regex += r"(\.\w+)+$" if pattern.endswith("{label}") else ""
    tail = "/".join(path.absolute().parts[-1 - pattern.count("/") :])
    if not (match := re.search(regex, tail, re.IGNORECASE)):
        raise InputError(
            f"{tail} does not fit data.pattern {pattern!r}. Change the pattern, or narrow data.path."
        )
    return match.groupdict()


def named_identity(path: Path, name: str, pattern: str | None) -> dict[str, str]:
    """What `pattern` finds in the path, or else the parts of `name` such as `sub-A1` and `session2`."""
    found = {}
    for level, (entity, words) in _WORDS.items():
        regex = rf"(?<![a-z])(?:{entity}-([a-z\d]+)|(?:{words})[-_ ]?(\d+))"
        if matches := re.findall(regex, name, re.IGNORECASE):
            found[level] = "".join(matches[-1])
    return found | ({} if pattern is None else _from_pattern(path, pattern))


def subject_key(subject: object) -> str:
    """One spelling for `7`, `07` and `sub-07`."""
    return re.sub(r"^(sub-)?0*(?=.)", "", str(subject).strip().casefold())


class Register:
    """Gives one file after another its subject, session and run, so that no two files share a run."""

    def __init__(self, several: bool) -> None:
        self.several = several
        self.owners: dict[tuple[str, ...], str] = {}
        self.spellings: dict[str, str] = {}  # sub-1 and sub-01 must count as one person

    def identify(self, recording: Recording, named: Mapping[str, str]) -> Recording:
        """Fill the cues' subject, session and run from the file's content, its name, or else by counting."""
        cues = recording.cues.copy()
        notes = list(recording.notes)
        for level, value in named.items():
            cues[level] = value
        assumed = [level for level in LEVELS if level not in cues]
        cues = cues.assign(**dict.fromkeys(assumed, "1")).astype(dict.fromkeys(LEVELS, str))
        cues["subject"] = [self.spellings.setdefault(subject_key(name), name) for name in cues["subject"]]
        if "run" in assumed:
            for key, rows in cues.groupby(LEVELS[:2]).groups.items():
                cues.loc[rows, "run"] = str(1 + sum(taken[:2] == key for taken in self.owners))
        for key in cues[LEVELS].drop_duplicates().itertuples(index=False, name=None):
            if (owner := self.owners.setdefault(key, recording.name)) != recording.name:
                raise InputError(
                    f"{owner} and {recording.name} both hold subject {key[0]}, session {key[1]}, "
                    f"run {key[2]}. Narrow data.path, or tell them apart with data.pattern."
                )
        if self.several and "subject" in assumed:
            notes.append("No subject is named, so such files all count as subject 1. See data.pattern.")
        if "run" in assumed and (cues["run"] != "1").any():
            notes.append("No run is named, so each file is one run, counted in the order of their names.")
        return replace(recording, cues=cues, notes=notes)
