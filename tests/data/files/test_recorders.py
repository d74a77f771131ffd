"""What each kind of file can get wrong, beyond the round trips of `test_layouts.py`."""

import io
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from data.files import layouts
from data.files.known_trials import truth, write_bci2000, write_edf, write_mat73, write_xdf, xdf_stream
from data.files.layouts import LAYOUTS, cell, cued, mat, npz, text
from data.files.own_files import noted

from wavemi.data.files import Files
from wavemi.errors import InputError

KNOWN = truth()
SECONDS = range(len(KNOWN.times) // KNOWN.sfreq)


def load(path, **settings):
    return Files(path=path, **{"tmin": 0, "tmax": 2} | settings).load()


def assert_known(trials, rows=slice(None)):
    np.testing.assert_allclose(trials.signals, KNOWN.epochs()[rows], atol=0.006)
    assert list(trials.labels) == list(KNOWN.sides[rows])


def written(name, folder):
    return LAYOUTS[name].write(folder, KNOWN)


@pytest.mark.parametrize("kind", ["EDF+D", "EDF+C"])
def test_a_window_across_a_pause_is_flagged_and_no_other_moves(tmp_path, kind):
    lost = int(KNOWN.onsets[4]) + 1
    path = write_edf(
        tmp_path / "rec.edf", KNOWN, cued(KNOWN), seconds=[s for s in SECONDS if s != lost], kind=kind
    )
    trials, whole = load(path), np.arange(12) != 4
    assert list(trials.table["artifact"]) == list(~whole)
    assert_known(trials[whole], whole)


def test_a_paused_edf_whose_records_are_out_of_order_is_refused(tmp_path):
    with pytest.raises(InputError, match="out of order"):
        load(write_edf(tmp_path / "rec.edf", KNOWN, cued(KNOWN), seconds=list(SECONDS)[::-1]))


@pytest.mark.parametrize("unit", [None, "uV"])
def test_a_wrong_unit_in_the_header_is_named(tmp_path, unit):
    trials = load(written("edf_that_misnames_its_unit", tmp_path), unit=unit)
    assert_known(trials)
    assert noted(trials, "size of microvolts, not mV")


def test_a_trigger_code_is_found_without_the_lines_that_stay_high(tmp_path):
    assert_known(load(written("biosemi", tmp_path), events={1: "a", 2: "b"}))


def test_a_copied_brainvision_header_reads_its_own_files_and_not_the_originals(tmp_path):
    header = written("brainvision_renamed", tmp_path)
    layouts.brainvision(tmp_path, truth(5), "before")
    trials = load(header)
    assert_known(trials)
    assert noted(trials, "the header names before.eeg, and après.eeg was read")


def test_a_new_segment_in_a_window_flags_its_trial(tmp_path):
    header = written("brainvision_with_comments", tmp_path)
    with header.with_suffix(".vmrk").open("a") as markers:
        markers.write(f"Mk99=New Segment,,{KNOWN.cues[2] + 50},1,0\n")
    assert list(np.flatnonzero(load(header).table["artifact"])) == [2]


def test_epochs_of_another_type_say_their_unit(tmp_path):
    assert noted(load(written("csd_epochs", tmp_path)), "mV/m2")


def test_bci2000_can_take_its_cues_from_any_state(tmp_path):
    path = write_bci2000(tmp_path / "rec.dat", KNOWN, {"Side": KNOWN.line(KNOWN.sides + 1, 50)})
    with pytest.raises(InputError, match="label_column can name one of Running, Side"):
        load(path)
    assert_known(load(path, label_column="side"))


def test_xdf_asks_which_of_two_streams_has_the_cues_or_the_eeg(tmp_path):
    keys = xdf_stream("keys", "Markers", KNOWN.onsets + 1, list("ab") * 6)
    other = xdf_stream("partner", "EEG", KNOWN.times, KNOWN.signal.T, KNOWN.sfreq)
    path = write_xdf(tmp_path / "rec.xdf", keys, other, layouts.eeg_stream(KNOWN), layouts.cue_stream(KNOWN))
    with pytest.raises(InputError, match=r"Which stream holds the EEG\? There are: partner .* amp"):
        load(path)
    with pytest.raises(
        InputError, match=r"keys \(a, b\), cues \(left, right\). Name one in data.label_column"
    ):
        load(path, variables={"signals": "amp"})
    assert_known(load(path, variables={"signals": "amp"}, label_column="cues"))
    assert_known(load(path, variables={"signals": "amp"}, events={"left": "a", "right": "b"}))


def test_an_xdf_marker_in_a_pause_is_left_out_and_a_cut_end_is_noted(tmp_path):
    recorded = np.abs(KNOWN.times - KNOWN.onsets[3] - 0.5) > 1.5
    path = write_xdf(tmp_path / "rec.xdf", layouts.eeg_stream(KNOWN, recorded), layouts.cue_stream(KNOWN))
    path.write_bytes(path.read_bytes()[:-5])
    trials = load(path)
    assert_known(trials, np.arange(12) != 3)
    assert noted(trials, "lie in a pause of the recording: 1")
    assert noted(trials, "cut short")


@pytest.mark.parametrize("name", ["openbci_v3", "openbci_v4", "openbci_v6", "brainflow"])
@pytest.mark.parametrize("n_lost", [9, 40])
def test_a_recorder_that_was_stopped_in_a_row_loses_only_that_row(tmp_path, name, n_lost):
    written(name, tmp_path)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-n_lost])
    assert_known(load(path, channels=[f"EXG Channel {i}" for i in range(len(KNOWN.names))]))


def test_a_cyton_file_of_brainflow_keeps_a_dead_channel_and_no_sensor(tmp_path):
    eeg, sensors = [0.0, *KNOWN.signal[:4], *KNOWN.signal[:3] * 2], np.tile(KNOWN.signal[0] * 3, (13, 1))
    columns = [layouts.counter(KNOWN), *eeg, *sensors, layouts.arrival(KNOWN), KNOWN.line(KNOWN.sides + 1)]
    names = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]
    trials = load(text(tmp_path / "rec.csv", [], columns, "\t"), ch_names=names)
    assert (list(trials.ch_names), noted(trials, "Flat channels: Fp1")) == (names, True)
    np.testing.assert_allclose(trials.pick("C3").signals[:, 0], KNOWN.epochs()[:, 1], atol=0.006)
    with pytest.raises(InputError, match="2 names, but there are 8 EEG channels"):
        load(tmp_path / "rec.csv", ch_names=["C3", "C4"])


def test_muse_player_rows_of_other_sensors_are_passed_over(tmp_path):
    rows = []
    for t, values, code in zip(
        layouts.arrival(KNOWN), KNOWN.signal[:4].T, KNOWN.line(KNOWN.sides + 1), strict=True
    ):
        rows += [f"{t}, /muse/annotation, {layouts.WORDS[code - 1]}"] * bool(code)
        rows += [f"{t}, /muse/eeg, {', '.join(map(str, values))}"] + [f"{t}, /muse/acc, 0.1, 0.2, 0.9"] * int(
            values[0] > 9
        )
    (tmp_path / "rec.csv").write_text("\n".join(rows))
    trials = load(tmp_path)
    assert (trials.ch_names, list(trials.table["label"])) == (
        ("TP9", "AF7", "AF8", "TP10"),
        list(KNOWN.words),
    )
    np.testing.assert_allclose(trials.signals, KNOWN.epochs()[:, :4], atol=0.006)


def test_mind_monitor_at_one_row_a_second_says_how_to_record(tmp_path):
    path = written("muse_mind_monitor", tmp_path)
    pd.read_csv(path)[:: KNOWN.sfreq].to_csv(path, index=False)
    with pytest.raises(InputError, match="Constant"):
        load(path)


def test_dates_in_a_local_form_give_their_time_of_day(tmp_path):
    columns = [layouts.clock(KNOWN, "%d/%m/%Y %H:%M:%S.%f"), *KNOWN.signal, KNOWN.line(KNOWN.sides + 1)]
    assert_known(load(text(tmp_path / "rec.csv", [f"time,{','.join(KNOWN.names)},label"], columns)))


def test_a_table_without_a_header_is_read_by_the_numbers_of_its_columns(tmp_path):
    path = text(tmp_path / "rec.csv", [], [KNOWN.times, *KNOWN.signal, KNOWN.line(KNOWN.sides + 1)])
    with pytest.raises(InputError, match=f"name one in data.label_column: Column {len(KNOWN.names) + 2}"):
        load(path, time_column=1)
    assert_known(load(path, time_column=1, label_column=len(KNOWN.names) + 2))


def test_a_table_with_a_row_a_trial_is_not_taken_for_hundreds_of_channels(tmp_path):
    rows = KNOWN.epochs(before=1)[:, 0]
    pd.DataFrame(rows).add_prefix("v").assign(label=KNOWN.words).to_csv(tmp_path / "rec.csv", index=False)
    with pytest.raises(InputError, match=r"data.axes=\[trials,times\]"):
        load(tmp_path, sfreq=KNOWN.sfreq)
    trials = load(tmp_path, sfreq=KNOWN.sfreq, axes=["trials", "times"], tmax=3)
    np.testing.assert_allclose(trials.signals[:, 0], rows, atol=0.006)


def test_a_first_event_without_its_time_is_reported(tmp_path):
    path = written("events_beside_a_paused_table", tmp_path)
    text(tmp_path / "rec_events.csv", ["onset,label", ",left"], [KNOWN.onsets, KNOWN.words])
    with pytest.raises(InputError, match="Line 2 has no onset"):
        load(path)


def test_a_marker_channel_inside_a_matrix_is_named_by_its_number(tmp_path):
    path = mat(tmp_path / "rec.mat", y=np.vstack([KNOWN.signal, KNOWN.line(KNOWN.sides + 1)]), fs=KNOWN.sfreq)
    assert_known(load(path, label_column=len(KNOWN.names) + 1))


EVENTS = {
    "a struct": {"events": {"time": KNOWN.onsets, "type": KNOWN.sides + 1}},
    "records": {"event": layouts.records(latency=KNOWN.cues + 1, type=KNOWN.words.tolist())},
    "two vectors": {"cue_pos": KNOWN.cues + 1, "cue_label": KNOWN.sides + 1},
    "codes first": {"events": np.c_[KNOWN.sides + 1, KNOWN.cues]},
    "durations last": {"events": np.c_[KNOWN.onsets, KNOWN.sides + 1, np.full(12, 4)]},
    "a cell": {"events": np.array([[t, str(word)] for t, word in cued(KNOWN)], object)},
    "a trigger line": {"trig": KNOWN.line(KNOWN.sides + 1, 30)},
}


@pytest.mark.parametrize("form", EVENTS)
def test_events_beside_a_continuous_array_are_found(tmp_path, form):
    assert_known(load(mat(tmp_path / "rec.mat", data=KNOWN.signal, sampFreq=KNOWN.sfreq, **EVENTS[form])))


def test_two_vectors_that_may_be_the_onsets_are_a_question(tmp_path):
    vectors = {"starts": KNOWN.cues - 99, "cues": KNOWN.cues + 1, "y": KNOWN.sides}
    path = mat(tmp_path / "rec.mat", data=KNOWN.signal, fs=KNOWN.sfreq, **vectors)
    with pytest.raises(InputError, match="Which of starts, cues holds the onsets"):
        load(path)
    assert_known(load(path, variables={"onsets": "cues"}))


@pytest.mark.parametrize("has_events", [True, False])
def test_labels_beside_an_eeglab_struct_win_and_its_subject_is_kept(tmp_path, has_events):
    eeg = layouts.eeglab_struct(KNOWN, epoched=True) | {
        "subject": "ann",
        "times": np.arange(-1, 2, 1 / KNOWN.sfreq),
    }
    eeg["chanlocs"] = layouts.records(labels=KNOWN.names, X=range(5), Y=range(5))
    trials = load(
        mat(tmp_path / "rec.mat", EEG=eeg if has_events else eeg | {"event": []}, y=KNOWN.sides + 7)
    )
    assert_known(trials)
    assert (trials.class_names, set(trials.table["subject"])) == (("7", "8"), {"ann"})


X, Y = KNOWN.epochs(), KNOWN.sides
EPOCHS = {
    "a cell of runs for each variable": {"X": cell([X[:8], X[8:]]), "y": cell([Y[:8], Y[8:]])},
    "a struct for each set": {"train": {"X": X[:8], "y": Y[:8]}, "test": {"X": X[8:], "y": Y[8:]}},
    "one-hot columns": {"X": X.T, "Y": np.eye(2)[Y].T},
}


@pytest.mark.parametrize("form", EPOCHS)
def test_epochs_in_parts_are_joined(tmp_path, form):
    assert_known(load(mat(tmp_path / "rec.mat", fs=KNOWN.sfreq, **EPOCHS[form])))


@pytest.mark.parametrize("index", [False, True])
def test_an_array_for_a_network_takes_its_labels_from_a_text_file(tmp_path, index):
    np.save(tmp_path / "data.npy", X[:, np.newaxis])
    pd.DataFrame({"label": KNOWN.words}).to_csv(tmp_path / "labels.csv", index=index)
    assert_known(load(tmp_path, sfreq=KNOWN.sfreq))


def test_channels_as_rows_may_have_a_header_and_names(tmp_path):
    for path, x in layouts.each_trial(tmp_path, KNOWN, "csv"):
        pd.DataFrame(x, pd.Index(KNOWN.names, name="channel")).add_prefix("t").to_csv(path)
    trials = load(tmp_path, pattern="{label}/*", sfreq=KNOWN.sfreq)
    assert_known(trials)
    assert list(trials.ch_names) == KNOWN.names


def test_event_times_that_fit_two_units_are_a_question(tmp_path):
    events = np.c_[KNOWN.onsets[:4], KNOWN.sides[:4] + 1]
    path = npz(tmp_path / "rec.npz", X=KNOWN.signal, fs=KNOWN.sfreq, events=events)
    with pytest.raises(InputError, match=r"unclear. .* as samples, .* as seconds, .*data.event_unit"):
        load(path)
    np.testing.assert_allclose(load(path, event_unit="s").signals, KNOWN.epochs()[:4], atol=0.006)


def test_events_in_samples_may_outlast_a_recording_that_was_cut(tmp_path):
    signal, events = KNOWN.signal[:, : KNOWN.cues[9]], np.c_[KNOWN.cues, KNOWN.sides + 1]
    assert_known(load(npz(tmp_path / "rec.npz", X=signal, fs=KNOWN.sfreq, events=events)), slice(9))


def test_a_pause_in_an_arrays_times_moves_events_in_seconds(tmp_path):
    times = KNOWN.times + 100 * (KNOWN.times > KNOWN.onsets[6] - 0.5)
    events = np.c_[times[KNOWN.cues], KNOWN.sides + 1]
    assert_known(load(npz(tmp_path / "rec.npz", X=KNOWN.signal, fs=KNOWN.sfreq, times=times, events=events)))


def test_berlins_whole_numbers_are_tenths_of_a_microvolt(tmp_path):
    counts, marks = (
        np.rint(KNOWN.signal.T * 10).astype(np.int16),
        {"pos": KNOWN.cues + 1, "y": KNOWN.sides + 1},
    )
    trials = load(mat(tmp_path / "rec.mat", cnt=counts, mrk=marks, nfo={"fs": KNOWN.sfreq}))
    np.testing.assert_allclose(trials.signals, KNOWN.epochs(), atol=0.051)


def test_gtec_flags_are_artifacts_and_the_epochs_start_before_the_trigger(tmp_path):
    flags = np.vstack([np.arange(12) == 2, np.arange(12) == 5, KNOWN.sides == 0, KNOWN.sides == 1])
    data = {
        "data": KNOWN.epochs(before=2).swapaxes(1, 2),
        "samplingfrequency": KNOWN.sfreq,
        "attribute": flags,
    }
    data |= {"attributename": cell(["ARTIFACT", "REMOVE", "LEFT", "RIGHT"]), "pretrigger": 2 * KNOWN.sfreq}
    trials = load(mat(tmp_path / "rec.mat", P_C_S=data), tmin=None)
    assert (trials.tmin, list(np.flatnonzero(trials.table["artifact"]))) == (-2, [2, 5])


def test_a_labelled_test_set_is_the_official_split(tmp_path):
    x, y = KNOWN.epochs(), np.eye(2)[KNOWN.sides]
    trials = load(
        npz(tmp_path / "rec.npz", X_test=x[9:], y_test=y[9:], X_train=x[:9], y_train=y[:9], fs=KNOWN.sfreq)
    )
    assert_known(trials)
    assert list(trials.table["split"]) == ["train"] * 9 + ["test"] * 3


def test_each_array_takes_its_own_labels_and_the_folders_rate(tmp_path):
    for subject, rows in (("sub1", slice(6)), ("sub2", slice(6, 12))):
        np.save(tmp_path / f"{subject}_data.npy", KNOWN.epochs()[rows])
        np.save(tmp_path / f"{subject}_labels.npy", KNOWN.sides[rows])
    np.save(tmp_path / "fs.npy", KNOWN.sfreq)
    trials = load(tmp_path)
    assert_known(trials)
    assert list(trials.table["subject"]) == ["1"] * 6 + ["2"] * 6


def test_a_folder_of_recordings_passes_over_its_spreadsheets_and_loose_arrays(tmp_path):
    written("edf", tmp_path)
    for name in ("scores.npy", "participants.xlsx", "log.txt", "settings.dat"):
        (tmp_path / name).write_text("not a recording")
    assert_known(load(tmp_path))


@pytest.mark.parametrize(
    ("name", "pattern", "subject"),
    [
        ("ann/{word} hand/{i}.npy", "{subject}/{label}/*", "ann"),
        ("{word}_hand_{i}.npy", "{label}_*", "1"),
        ("{word}-hand{i}.npy", "{label}*", "1"),
        ("take{i}_{word}_hand.npy", "*_{label}", "1"),
        ("P7_{word}_hand_{i}.npy", "P{subject}_{label}_*", "7"),
    ],
)
def test_a_pattern_finds_a_class_of_several_words(tmp_path, name, pattern, subject):
    for i, (x, word) in enumerate(zip(KNOWN.epochs(), KNOWN.words, strict=True)):
        (path := tmp_path / name.format(i=i, word=word)).parent.mkdir(parents=True, exist_ok=True)
        np.save(path, x if i else x[:, :70])
    trials = load(tmp_path, pattern=pattern, sfreq=KNOWN.sfreq)
    assert_known(trials, slice(1, None))
    assert (trials.class_names, set(trials.table["subject"])) == (layouts.HANDS, {subject})
    assert noted(trials, "much shorter than the others")


def people(tmp_path, **column):
    ((name, values),) = column.items()
    pd.concat([layouts.long_table(KNOWN).assign(**{name: v}) for v in values]).to_csv(
        tmp_path / "rec.csv", index=False
    )
    return tmp_path / "rec.csv"


@pytest.mark.parametrize(
    "column", [{"Participant ID": (3, 1)}, {"Proband": ("Ann", "Bo")}, {"who": ("P01", "P02")}]
)
def test_a_column_of_people_gives_the_subjects(tmp_path, column):
    assert load(people(tmp_path, **column)).table["subject"].value_counts().tolist() == [12, 12]


@pytest.mark.parametrize("name", ["who", "id", "name"])
def test_a_column_that_may_name_people_is_a_question(tmp_path, name):
    path = people(tmp_path, **{name: ("Ann", "Bo")})
    with pytest.raises(InputError, match=rf"2 parts \(Ann, Bo\).*data.variables=.subject:{name}"):
        load(path)
    assert set(load(path, variables={"subject": name}).table["subject"]) == {"Ann", "Bo"}
    assert set(load(path, variables={"run": name}).table["run"]) == {"Ann", "Bo"}
    assert set(load(path, ignore=name).table["subject"]) == {"1"}


def test_people_who_take_turns_are_a_question_and_a_fact_about_each_trial_is_none(tmp_path):
    x, y = np.tile(X, (2, 1, 1)), np.tile(Y, 2)
    with pytest.raises(InputError, match="who divides the trials into 2 parts"):
        load(npz(tmp_path / "rec.npz", X=x, y=y, fs=KNOWN.sfreq, who=np.repeat([4, 7, 4, 7], 6)))
    assert len(load(npz(tmp_path / "rec.npz", X=x, y=y, fs=KNOWN.sfreq, correct=np.arange(24) % 3 > 0))) == 24


def test_people_are_also_found_beside_arrays_and_in_metadata(tmp_path):
    x, y, who = np.tile(KNOWN.epochs(), (2, 1, 1)), np.tile(KNOWN.words, 2), np.repeat([5, 9], 12)
    path = npz(tmp_path / "rec.npz", X=x, y=y, fs=KNOWN.sfreq, block=who, patients=who)
    assert list(load(path).table["subject"]) == list(who.astype(str))
    with pytest.raises(InputError, match="groups divides the trials"):
        load(npz(path, X=x, y=y, fs=KNOWN.sfreq, groups=who))
    epochs = load(npz(path, X=x, y=y, fs=KNOWN.sfreq, block=who)).to_epochs()
    with mne.use_log_level("error"):
        epochs.metadata = pd.DataFrame({"participant": who})
        epochs.save(tmp_path / "rec-epo.fif")
    assert list(load(tmp_path / "rec-epo.fif").table["subject"]) == list(who.astype(str))


def replaced(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    return path


def huge_npy():
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        stream, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    return stream.getvalue()


def claiming(name, out):
    """A small file whose header claims gigabytes."""
    path = out / f"rec.{name}"
    if name == "npy":
        path.write_bytes(huge_npy())
    elif name == "npz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("X.npy", huge_npy())
    elif name == "mat":
        replaced(
            mat(path, data={"runs": cell([1.0] * 7)}),
            struct.pack("<2i", 1, 7),
            struct.pack("<2i", 50_000, 50_000),
        )
    elif name == "73.mat":
        with h5py.File(write_mat73(path, {"fs": 100}), "r+") as file:
            file.create_dataset("X", (10**6, 10**6), "f8", chunks=(10, 10))
    elif name == "xdf":
        write_xdf(path, xdf_stream("cues", "Markers", range(12), KNOWN.words))
        replaced(path, b"\x04" + struct.pack("<I", 3), b"\x04" + struct.pack("<I", 2**31))
    elif name == "dat":
        path.write_bytes(b"HeaderLen= 60 SourceCh= 999999999 StatevectorLen= 1\r\n".ljust(999))
    elif name == "vhdr":
        replaced(layouts.brainvision(out, KNOWN, "rec"), b"NumberOfChannels=", b"NumberOfChannels=99999999")
    else:
        mat(path, EEG=layouts.eeglab_struct(KNOWN, epoched=False) | {"data": "rec.fdt", "pnts": 2**31})
    return path


@pytest.mark.parametrize("name", ["npy", "npz", "mat", "73.mat", "xdf", "dat", "vhdr", "set"])
def test_a_size_that_the_file_cannot_hold_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=rf"rec\.{name}: The header claims [\d,]+ bytes"):
        load(claiming(name, tmp_path))


def test_an_npy_file_of_objects_is_never_unpickled(tmp_path):
    class Tripwire:
        def __reduce__(self):
            return pytest.fail, ("an array was unpickled",)

    written("npy_pair", tmp_path)
    np.save(tmp_path / "y.npy", np.array([Tripwire()] * 12))
    with pytest.raises(InputError, match="y holds Python objects"):
        load(tmp_path, sfreq=KNOWN.sfreq)


@pytest.mark.parametrize(
    ("name", "module"), [("xdf", "pyxdf"), ("matlab_73", "pymatreader"), ("spreadsheet", "openpyxl")]
)
def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch, name, module):
    path = written(name, tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r'pip install "\.\[formats\]"'):
        load(path)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_damaged_files_give_a_message_within_the_caps_on_time_and_memory(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    command = [sys.executable, Path(__file__).with_name("fuzz.py"), tmp_path, "10"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, check=False)
    assert done.returncode == 0, done.stderr
    (totals,) = done.stdout.splitlines()
    assert [total.split()[1] for total in totals.split(", ")] == ["read", "refused"]
