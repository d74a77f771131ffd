"""The named arrays in NumPy and MATLAB files. Nothing is unpickled."""

import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any, TypeGuard

import numpy as np

from wavemi.data.files.claims import check_claim, check_hdf5, check_matlab, open_archive
from wavemi.data.files.companions import ARRAYS, content
from wavemi.data.files.layout import File, fold, parsing
from wavemi.data.files.text import decode
from wavemi.errors import InputError, import_extra, listing

Variables = dict[str, Any]
"""Arrays by name, with a struct's fields as `struct.field`. A cell of matrices or structs is a list."""

_LABEL = re.compile("y|labels?|class(es)?|targets?")
_SMALL = 100  # numbers; a record with more in its matrices may be a run


def _npy(stream: IO[bytes], name: str, size: int) -> np.ndarray | None:
    """The array in a stream of `size` bytes, or None if only unpickling could read it."""
    old = np.lib.format.read_magic(stream) == (1, 0)
    read_header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return None
    check_claim(name, math.prod(shape) * max(dtype.itemsize, 1), size)
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _npz(path: Path) -> Variables:
    if not zipfile.is_zipfile(path):
        raise InputError("This is not an .npz archive, or it is cut short. Save it with numpy.savez.")
    variables = {}
    with open_archive(path) as archive:
        for member in archive.infolist():
            if (name := member.filename.removesuffix(".npy")) != member.filename:
                with archive.open(member) as stream:
                    variables[name] = _npy(stream, name, member.file_size)
    return variables


def _matlab(path: Path) -> dict[str, Any]:
    from scipy.io import matlab  # slow to import

    version = matlab.matfile_version(path, appendmat=False)[0]
    if version == 2:
        reader = import_extra("pymatreader", "formats")
        check_hdf5(path, import_extra("h5py", "formats"))
        return reader.read_mat(path)
    if version == 1:
        check_matlab(path)
    else:
        for name, shape, kind in matlab.whosmat(path, appendmat=False):
            check_claim(name, 0 if kind == "sparse" else math.prod(shape), path.stat().st_size)
    return matlab.loadmat(path, appendmat=False, simplify_cells=True)


def _plain(value: Any) -> Any:
    """A struct as a dict, a cell of numbers or words as an array, and any other cell as a list.

    A list of records, such as one for each event, becomes one dict of arrays.
    """
    if hasattr(value, "_fieldnames"):
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype == object:
        cells = _plain(value.item() if not value.ndim else list(value.ravel(order="F")))
        return (
            cells.reshape(value.shape, order="F") if isinstance(cells, np.ndarray) and value.ndim else cells
        )
    if not isinstance(value, list):
        return np.asarray(np.nan if value is None else value)
    items = [_plain(item) for item in value]
    if all(isinstance(item, np.ndarray) and item.size <= 1 for item in items):
        cells = [item.item() if item.size else np.nan for item in items]
        return np.array([str(cell) for cell in cells] if any(isinstance(c, str) for c in cells) else cells)
    if all(isinstance(item, dict) and matrix_size(item) < _SMALL for item in items):
        return {name: _plain([item.get(name) for item in items]) for name in items[0]}
    return items


def matrix_size(value: Any) -> int:
    """How many numbers the matrices in a variable hold, at any depth."""
    if isinstance(value, dict | list):
        return sum(map(matrix_size, value.values() if isinstance(value, dict) else value))
    return value.size if is_matrix(value) else 0


def is_matrix(value: Any) -> TypeGuard[np.ndarray]:
    return isinstance(value, np.ndarray) and value.ndim > 1 and value.size > 0


def flatten(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The fields of nested structs, under names such as `EEG.event.type`."""
    for key, value in struct.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        elif not key.startswith("__"):
            yield prefix + key, value


def _load(path: Path, name: str) -> Variables:
    with parsing():
        if path.suffix.casefold() == ".npy":
            with path.open("rb") as stream:
                return {name: _npy(stream, name, path.stat().st_size)}
        if path.suffix.casefold() == ".npz":
            return _npz(path)
        return dict(flatten(_plain({k: v for k, v in _matlab(path).items() if not k.startswith("__")})))


def _label_lines(path: Path, word: str, encoding: str | None) -> np.ndarray | None:
    """The labels in a text file that has one on each line, perhaps after its number and below a header."""
    rows = [re.split("[,;\t]", line) for line in decode(path, encoding).splitlines() if line.strip(",;\t ")]
    if not _LABEL.fullmatch(word) or not rows:
        return None
    rows = rows[1:] if _LABEL.fullmatch(fold(rows[0][-1])) or (len(rows[0]) > 1 and not rows[0][0]) else rows
    numbers = {row[0] for row in rows} - {str(i) for i in range(len(rows) + 1)}
    if max(map(len, rows), default=0) > 1 and numbers:  # a table of events, which is read later
        return None
    return np.array([row[-1].strip(' "') for row in rows])


def load(file: File) -> Variables:
    """A file's variables, and its companions' if it has only one. What needs unpickling is None."""
    variables = _load(file.path, "signals")
    if len(variables) == 1:
        for path in file.companions:
            word = (content(path) or [path.stem])[0]
            if path.suffix.casefold() in ARRAYS:
                own = _load(path, word)
                variables = ({word: own.popitem()[1]} if len(own) == 1 and content(path) else own) | variables
            elif (labels := _label_lines(path, word, file.layout.encoding)) is not None:
                variables = {word: labels} | variables
    return variables


def struct(variables: Variables, *fields: str) -> Variables | None:
    """The first struct that has all `fields`, with the names of its own fields in lower case."""
    folded = {key.casefold(): value for key, value in variables.items()}
    for key in sorted(folded, key=lambda name: name.count(".")):
        if f".{key}".endswith(f".{fields[0]}"):
            prefix = key.removesuffix(fields[0])
            if all(prefix + field in folded for field in fields):
                return {name.removeprefix(prefix): v for name, v in folded.items() if name.startswith(prefix)}
    return None


def outline(file: File) -> dict[str, str]:
    """The variables with their shapes, for a user who must say how to read them."""

    def described(value: Any) -> str:
        if not isinstance(value, np.ndarray):
            return "(Python objects)" if value is None else f"(a cell of {len(value)})"
        return f"= {str(value.item())[:30]}" if value.size == 1 else str(value.shape)

    return {"Variables": listing((f"{name} {described(value)}" for name, value in load(file).items()), 70)}
