"""Known trials, written in each layout and read back."""

import codecs
import re

import pytest
from data.files.known_trials import truth
from data.files.layouts import LAYOUTS

TEXT = [
    name
    for name in LAYOUTS
    if re.search("openbci|brainflow|emotiv_[tp]|muse|csv|patients|table|as_rows", name)
]


def round_trip(name, folder, seed, edit=None):
    known, layout = truth(seed), LAYOUTS[name]
    path = layout.write(folder, known)
    for file in folder.rglob("*") if edit else ():
        if file.is_file():
            file.write_bytes(edit(file.read_text()))
    trials = layout.load(path, known)
    if name == "openbci_v3":  # the board's unused channels are there too
        trials = trials.pick(trials.ch_names[: len(known.names)])
    layout.assert_right(trials, known)


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 7))])
@pytest.mark.parametrize("name", LAYOUTS)
def test_random_trials_come_back_as_they_were_written(tmp_path, name, seed):
    round_trip(name, tmp_path, seed)


def with_cells(text, separator, decimal="."):
    old = next(mark for mark in ("\t", ";", ", ", ",") if mark in text.splitlines()[-1])

    def saved(line):
        cells = line.split(old)
        return separator.join(c.replace(".", decimal) if re.fullmatch(r"[-\d.e+]+", c) else c for c in cells)

    return "\r\n".join(map(saved, text.splitlines()))


def with_blank_rows(text):
    lines = text.splitlines()
    return "\n".join([*lines[:3], "", *lines[3:9], ",,,", "", *lines[9:], "", ""])


SAVED_AGAIN = {
    "UTF-16 with tabs": lambda text: codecs.BOM_UTF16_LE + with_cells(text, "\t").encode("utf-16-le"),
    "semicolons and decimal commas": lambda text: with_cells(text, ";", ",").encode("utf-8-sig"),
    "upper case and blank rows": lambda text: with_blank_rows(text.upper()).encode(),
    "lower case and a title": lambda text: f"Séance du matin\n\n{text.lower()}".encode("cp1252"),
}


def in_every_way(text):
    return f"Séance du matin\n\n{with_blank_rows(with_cells(text, ';', ',').upper())}".encode("utf-16")


@pytest.mark.parametrize(
    "edit",
    [
        in_every_way,
        *(pytest.param(edit, id=form, marks=pytest.mark.slow) for form, edit in SAVED_AGAIN.items()),
    ],
)
@pytest.mark.parametrize("name", TEXT)
def test_a_text_file_that_is_saved_again_gives_the_same_trials(tmp_path, name, edit):
    round_trip(name, tmp_path, 0, edit)
