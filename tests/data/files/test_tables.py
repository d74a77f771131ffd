import gzip
import re

import mne
import numpy as np
import pandas as pd
import pytest
from data.files.own_files import (
    LABELS,
    SFREQ,
    SIGNALS,
    STARTS,
    TRIALS,
    assert_clean,
    marker_column,
    noted,
    raw,
    table,
)

from wavemi.data.files import Files
from wavemi.errors import InputError


def csv(frame=None, **options):
    return (table() if frame is None else frame).to_csv(index=False, **options)


def with_lines(text, at, *extra):
    lines = text.splitlines()
    return "\n".join([*lines[:at], *extra, *lines[at:]])


def scaled(factor, suffix=""):
    frame = table()
    frame[["C3", "Cz", "C4"]] *= factor
    return frame.rename(columns={name: name + suffix for name in ("C3", "Cz", "C4")})


@pytest.fixture
def load(tmp_path):
    def load(content, name="rec.csv", **settings):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Files(path=tmp_path / name, **{"tmax": 2.0} | settings).load()

    return load


SAME = {
    "clean": csv(),
    "tabs": csv(sep="\t"),
    "aligned with spaces": table().replace("", "n/a").to_string(index=False),
    "semicolons and decimal commas": csv(sep=";", decimal=","),
    "quoted decimal commas": csv(decimal=","),
    "all quoted": csv(quoting=1),
    "spaces after commas": csv().replace(",", ", "),
    "trailing delimiter": csv().replace("\n", ",\n"),
    "byte-order mark": csv().encode("utf-8-sig"),
    "UTF-16": csv(sep="\t").encode("utf-16"),
    "UTF-16 without a mark": csv().encode("utf-16-be"),
    "old Mac line ends": csv(lineterminator="\r"),
    "titles": "Export of 3 May, 2024,,,\nAmplifier,7,,,\n\n" + csv(),
    "title in a code page": ("Séance 1\n" + csv()).encode("cp1252"),
    "comments": with_lines("# lab 2\n% gain, 24\n" + csv(), 50, "# battery low"),
    "header as a comment": "# " + csv(),
    "row of units": with_lines(csv(scaled(1e-3)), 1, "s,mV,mV,mV,"),
    "blank rows": with_lines(csv(), 150, "", ",,,,", "  ") + "\n\n",
    "footer": csv() + "End of export\n",
    "row numbers": table().to_csv(),
    "untidy labels": csv().replace("left_hand", " Left Hand ", 250).replace("right_hand", "RIGHT-HAND"),
    "labels padded with NUL": csv().replace("left_hand", "left_hand\0", 9),
    "untidy header": csv().replace("time,C3,Cz,C4,label", " TIME , c3,CZ , EEG C4,Label "),
    "typographic minus": csv().replace("-", "\N{MINUS SIGN}"),
    "volts": csv(scaled(1e-6)),
    "units in the header": csv(scaled(1e-3, " [mV]")),
    "milliseconds since 1970": csv(table().assign(time=1.6e12 + 10 * np.arange(2000))),
    "dates": csv(table().assign(time=pd.date_range("2024-05-03", periods=2000, freq="10ms"))),
    "rate in a comment": "%Sample Rate = 100 Hz\n" + csv(table().drop(columns="time")),
    "labels under an unusual name": csv(table().rename(columns={"label": "Aufgabe"})),
    "GDF codes as pulses": csv(table().assign(label=marker_column([769, 770, 770, 769, 770, 769], 1, 0))),
}


@pytest.mark.parametrize("form", SAME)
def test_a_table_as_people_save_it_gives_the_same_trials(load, form):
    assert_clean(load(SAME[form]))


def test_the_name_may_have_accents_brackets_capitals_and_gz(load):
    assert_clean(load(csv(), "séance [1] bis.CSV"))
    assert_clean(load(gzip.compress(csv().encode()), "rec.csv.gz"))


REFUSED = {
    "no header": (csv(header=False), "no header"),
    "no rate": (csv(table().drop(columns="time")), "data.sfreq"),
    "time that may be a count": (csv(table().assign(time=range(2000))), "data.sfreq"),
    "a word among numbers": (with_lines(csv(), 9, "0.075,1,oops,3,"), "Line 10 has 'oops' under Cz"),
    "both decimal marks": (with_lines(csv(sep=";", decimal=","), 9, "0,075;1.5;2;3;"), "Line 10 has '1.5'"),
    "a spreadsheet's error": (with_lines(csv(), 9, "#DIV/0!,1,2,3,"), "Line 10 has '#DIV/0!'"),
    "minus signs behind": (re.sub(r"-([\d.]+)", r"\1-", csv()), "-' under C3"),
    "a cell too many": (with_lines(csv(), 9, "0.075,1,2,3,4,5"), "Line 10 has more cells"),
    "an open quotation": (with_lines(csv(), 9, '0.075,1,2,3,"left'), "Line 10 has a quotation mark"),
    "two recordings": (csv() + csv(header=False), "backwards at line 2002"),
    "two label columns": (csv(table().assign(marker=marker_column())), "data.label_column"),
    "one name twice": (csv().replace("Cz", "C3"), "More than one column is named C3"),
    "a code page": (csv().replace("left_hand", "füße").encode("cp1252"), "Line 102 .*data.encoding"),
    "thousands or decimals": ("C3;C4\n" + "1,234;5,678\n" * 9, "data.decimal"),
    "no labels": (csv(table().drop(columns="label")), "No cue .* has a label.*data.label_column"),
    "empty": ("", "no table"),
    "binary": (bytes(range(256)) * 9, "rec.csv"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_an_ambiguous_table_is_refused_with_its_name_and_the_cause(load, form):
    content, cause = REFUSED[form]
    with pytest.raises(InputError, match=cause) as error:
        load(content)
    assert "rec.csv" in str(error.value)


def test_the_settings_that_messages_name_resolve_the_ambiguity(load):
    assert_clean(load(REFUSED["no rate"][0], sfreq=SFREQ))
    assert_clean(load(REFUSED["time that may be a count"][0], sfreq=SFREQ))
    assert_clean(load(REFUSED["two label columns"][0], label_column="Marker"))
    assert load(REFUSED["a code page"][0], encoding="cp1252").class_names == ("füsse", "right_hand")


@pytest.mark.parametrize("marks", [",.", ".,"])
def test_grouped_thousands_are_read(load, marks):
    frame = table()
    for name in ("C3", "Cz", "C4"):
        frame[name] = [f"{value + 45000:,.2f}".translate(str.maketrans(",.", marks)) for value in frame[name]]
    np.testing.assert_allclose(load(csv(frame, sep=";", decimal=marks[1])).signals, TRIALS + 45000, atol=0.01)


def test_columns_that_are_not_eeg_are_left_out_and_named(load):
    noise = np.random.default_rng(1).normal(0, 20, 2000)
    others = {
        "HEOG": noise,
        "AccelX": noise,
        "n": np.arange(2000) % 256,
        "side": marker_column([1, 2, 2, 1, 2, 1], idle=0),
    }
    trials = load(csv(table().assign(**others)))
    assert_clean(trials)
    assert all(noted(trials, name) for name in others)


def test_a_column_of_unknown_kind_is_kept_with_a_note_until_it_is_ignored(load):
    content = csv(table().assign(wrist=SIGNALS[0, ::-1]))
    assert noted(load(content), "may not be: wrist")
    assert_clean(load(content, ignore="Wrist"))


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        (marker_column([1, 2, 2, 1, 2, 1], idle=0), list("122121")),
        (np.repeat([0.0, 1.0, 0.0, 1.0], 500), list("0101")),
        (np.repeat([0, 1, 2, 0, 1], 400), list("01201")),
    ],
)
def test_zero_is_a_class_unless_it_separates_the_others(load, column, labels):
    assert list(load(csv(table().assign(label=column))).table["label"]) == labels


def test_a_trial_column_parts_neighbours_of_one_class(load):
    frame = table().assign(label=marker_column(length=300), trial=marker_column(range(6), 300))
    assert_clean(load(csv(frame)))


def test_windows_that_run_into_the_next_class_are_refused_even_if_it_is_not_chosen(load):
    content = csv(table().assign(label=marker_column(idle="rest")))
    events = {"left_hand": "left_hand", "right_hand": "right_hand"}
    with pytest.raises(InputError, match=r"rec.csv: 6 of 6 windows .* data.tmax=2 "):
        load(content, events=events, tmax=None)
    assert_clean(load(content, events=events))


def test_one_short_stretch_is_dropped_and_counted(load):
    column = np.repeat(list("ababab"), [400, 400, 150, 350, 350, 350])
    trials = load(csv(table().assign(label=column)))
    assert list(trials.table["trial"]) == [1, 2, 4, 5, 6]
    assert noted(trials, "runs into the next class: 1. data.tmax=1.5")


def test_rows_that_arrive_in_bursts_stay_consecutive_samples_at_the_usual_rate(load):
    arrival = (np.arange(2000) // 10 * 10 + np.arange(2000) % 10 * 0.05) / 94
    trials = load(csv(table().assign(time=arrival)))
    assert_clean(trials)
    assert noted(trials, "consecutive samples at 100 Hz, so about 6% were lost")


def test_times_rounded_to_milliseconds_give_the_exact_rate(load):
    trials = load(csv(table().assign(time=(np.arange(2000) / 256).round(3))), tmax=0.5)
    assert (trials.sfreq, trials.origin.notes) == (256, ())


def test_rows_missing_from_an_even_clock_flag_their_trial_and_shift_no_other(load):
    trials = load(csv(table().drop(index=range(450, 480))))
    assert list(trials.table["artifact"]) == [False, True, False, False, False, False]
    np.testing.assert_allclose(trials.table["onset"], STARTS / SFREQ)
    np.testing.assert_allclose(trials.signals[2:], TRIALS[2:], atol=1e-3)


def test_run_columns_part_the_table(load):
    trials = load(csv(pd.concat([table().assign(Subject="A", run=run) for run in (1, 2)])))
    assert list(trials.table["subject"] + trials.table["run"]) == ["A1"] * 6 + ["A2"] * 6
    assert_clean(trials[6:])


def test_epochs_exported_by_mne_keep_their_time_zero(load):
    recording = raw()
    events, codes = mne.events_from_annotations(recording, verbose="error")
    epochs = mne.Epochs(recording, events, codes, -0.5, 2.2, baseline=None, verbose="error")
    content = csv(epochs.to_data_frame(verbose="error"))
    assert load(content, tmax=None).tmin == -0.5
    assert_clean(load(content, tmin=0.0), LABELS)
