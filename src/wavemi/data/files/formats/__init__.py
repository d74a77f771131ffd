"""The table of formats. To add one, write a small module here and give it a place in the table.

A format that is a table or a set of named arrays needs no reader of its own. Its module only says what the
columns or variables mean, and is listed in `RECORDERS` or in `STRUCTS`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from wavemi.data.files import arrays, columns, variables
from wavemi.data.files.formats import (
    bci2000,
    berlin,
    biosig,
    bnci,
    brainflow,
    brainvision,
    cnt,
    edf,
    eeglab,
    emotiv,
    fieldtrip,
    grecorder,
    gtec,
    mne_objects,
    muse,
    neuroelectrics,
    openbci,
    openvibe,
    spreadsheet,
    train_test,
    xdf,
)
from wavemi.data.files.layout import File, suffix
from wavemi.data.files.sheet import Sheet
from wavemi.data.files.text import read_text
from wavemi.data.recording import Recording
from wavemi.errors import InputError, listing

RECORDERS = (openbci.columns, emotiv.columns, openvibe.columns, muse.columns, brainflow.columns)
"""Each explains the columns of one recorder's tables, and returns None for any other table."""

STRUCTS = (
    fieldtrip.roles,
    eeglab.roles,
    gtec.roles,
    biosig.roles,
    berlin.roles,
    bnci.roles,
    openvibe.roles,
    train_test.roles,
)
"""Each explains one program's variables, and returns None for any others."""


@dataclass(frozen=True)
class Format:
    """How to read the files with some extensions, and how to outline one that cannot be read.

    A folder is searched for the formats of `rank` 0, and for the next rank only if it has none of those,
    since spreadsheets, loose arrays and text files often are notes or results. `holds` can rule a file out.
    """

    suffixes: str
    read: Callable[[File], Iterable[Recording]]
    outline: Callable[[File], dict[str, str]]
    rank: int = 0
    holds: Callable[[Path], bool] = Path.is_file


def _table(suffixes: str, cells: Callable[[File], Sheet], rank: int) -> Format:
    def sheet(file: File) -> Sheet:
        plain = cells(file)
        return next(filter(None, (explain(plain, file.layout) for explain in RECORDERS)), plain)

    return Format(
        suffixes,
        lambda file: columns.read_table(sheet(file), file),
        lambda file: columns.outline(sheet(file)),
        rank,
    )


def _text(file: File) -> Sheet:
    return read_text(file.path, file.layout, may_turn=True)


def _arrays(file: File) -> Iterable[Recording]:
    return arrays.read_arrays(file, STRUCTS)


def _unknown(file: File) -> Iterable[Recording]:
    try:
        return mne_objects.read(file)
    except InputError as error:
        if "Unsupported file type" not in str(error):
            raise
        advice = _CONVERT.get(suffix(file.path), "Export it as EDF or CSV from the program that wrote it.")
        raise InputError(f"wavemi has no reader for this kind of file. {advice} {KNOWN}") from None


_CONVERT = {
    ".ov": "Convert it with OpenViBE's openvibe-convert, or with a scenario that joins the boxes "
    '"Generic stream reader" and "CSV File Writer".',
}

FORMATS = (
    Format(".gdf .fif .cdt .nxe", mne_objects.read, mne_objects.outline),
    Format(".cnt", cnt.read, cnt.outline),
    Format(".nedf", neuroelectrics.read_binary, mne_objects.outline),
    Format(".edf .bdf", edf.read, mne_objects.outline),
    Format(".vhdr", brainvision.read, mne_objects.outline),
    Format(".set", eeglab.read, mne_objects.outline),
    Format(".npz .mat", _arrays, variables.outline),
    _table(".csv .tsv", _text, rank=0),
    Format(".xdf .xdfz", xdf.read, xdf.outline, rank=1),
    Format(".dat", bci2000.read, bci2000.outline, rank=1, holds=bci2000.holds),
    Format(".hdf5", grecorder.read, grecorder.outline, rank=1),
    _table(".easy", neuroelectrics.cells, rank=1),
    Format(".npy", _arrays, variables.outline, rank=1),
    _table(".xlsx", spreadsheet.cells, rank=2),
    _table(".txt", _text, rank=2),
)
KNOWN = (
    f"The known extensions are {listing(sorted(' '.join(form.suffixes for form in FORMATS).split()), 50)}."
)


def known_format(path: Path) -> Format | None:
    """The format that a file's extension names."""
    return next(
        (form for form in FORMATS if suffix(path) in form.suffixes.split() and form.holds(path)), None
    )


def format_of(path: Path) -> Format:
    """The format to read a file with. MNE may know one that the table does not."""
    return known_format(path) or Format("", _unknown, mne_objects.outline)
