"""Checking the sizes that a file's headers claim, before a library reserves memory for them."""

import math
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any

from wavemi.errors import InputError

_MOST_COMPRESSED = 1100  # deflate shrinks data by a factor of 1032 at the most

# The types of elements in MATLAB's formats 5 to 7, and the classes of their matrices.
_MATRIX, _COMPRESSED, _NUMBERS = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE, _PLAIN, _COMPLEX = 5, 17, range(4, 16), 0x800


def check_claim(what: str, claimed: float, size: float) -> None:
    """Refuse a header that claims more bytes than the `size` that the file can hold."""
    if claimed > size:
        raise InputError(
            f"The header claims {claimed:,} bytes for {what}, which is more than the file holds. "
            "The file is damaged or cut short. Copy or save it again."
        )


def open_archive(path: Path) -> zipfile.ZipFile:
    """A zip archive whose members claim no more than it can hold."""
    archive = zipfile.ZipFile(path)
    claimed = sum(member.file_size for member in archive.infolist())
    check_claim("its contents", claimed, _MOST_COMPRESSED * path.stat().st_size)
    return archive


def check_hdf5(path: Path, h5py: Any) -> None:
    """Check that the arrays of an HDF5 file can all lie within it."""
    claimed = 0

    def check(name: str, node: Any) -> None:
        nonlocal claimed
        if isinstance(node, h5py.Dataset):
            claimed += (node.size or 0) * node.dtype.itemsize
            check_claim(name, claimed, _MOST_COMPRESSED * path.stat().st_size)
            if node.external or node.is_virtual:
                raise InputError(f"{name} is kept in another file, which is never followed. Save it again.")

    with h5py.File(path, "r") as file:
        file.visititems(check)


def _elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    """The type and the content of each element in `data`."""
    elements, position = [], 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, step = position + 8, 8 + (size if kind == _COMPRESSED else size + -size % 8)
        if kind >> 16:  # up to four bytes lie within the tag
            kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
        check_claim("a variable", size, len(data) - start + 8)  # Octave has counted a few bytes too many
        elements.append((kind, data[start : start + size]))
        position += step
    return elements


def _check_matrix(content: memoryview, order: str) -> None:
    if not (parts := _elements(content, order)):
        return
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    kind, kinds = flags & 0xFF, {kind for kind, _ in parts}
    if kind not in (_SPARSE, _OPAQUE):
        shape = struct.unpack_from(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
        check_claim("an array", math.prod(shape), max(len(content), 1000))
    fewest = (6 if kind == _SPARSE else 4) + bool(flags & _COMPLEX)
    if kinds - {*_NUMBERS, _MATRIX} or (kind in _PLAIN and (_MATRIX in kinds or len(parts) < fewest)):
        raise ValueError("an array has no valid type")
    for own, part in parts:
        if own == _MATRIX:
            _check_matrix(part, order)


def check_matlab(path: Path) -> None:
    """Check a MATLAB 5 to 7 file. SciPy believes the sizes in it, and a wrong type can crash Python."""
    data = memoryview(path.read_bytes())
    order = "<" if data[126:128] == b"IM" else ">"
    for kind, content in _elements(data[128:], order):
        inner = [(kind, content)]
        if kind == _COMPRESSED:
            inner = _elements(memoryview(zlib.decompressobj().decompress(content)), order)[:1]
        for own, matrix in inner:
            if own == _MATRIX:
                _check_matrix(matrix, order)
