import mne
import numpy as np
import pandas as pd
import pytest
from data.dataset_writers import write_gdf
from data.files.own_files import (
    CHANNELS,
    LABELS,
    N_TIMES,
    SFREQ,
    SIGNALS,
    STARTS,
    TRIALS,
    assert_clean,
    marker_column,
    noted,
    raw,
)
from mne.decoding import CSP
from scipy.io import savemat
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline

from wavemi.data.files import Files, recording_from_mne
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.errors import InputError

CODES = [1, 2, 2, 1, 2, 1]
EVENTS = {1: "left_hand", 2: "right_hand"}


@pytest.fixture
def load(tmp_path):
    def load(data, name="rec_eeg.fif", **settings):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        write = data.save if name.endswith(".fif") else data.export
        write(tmp_path / name, overwrite=True, verbose="error")
        return Files(path=tmp_path, **{"tmax": 2.0} | settings).load()

    return load


def annotated(recording, *events):
    for onset, duration, text in events:
        recording.annotations.append(onset, duration, text)
    return recording


@pytest.mark.parametrize("name", ["rec_raw.fif", "rec.edf", "rec.bdf", "rec.vhdr"])
def test_every_format_gives_the_same_trials(load, name):
    assert_clean(load(raw(), name), atol=0.01)


@pytest.mark.parametrize("epoched", [False, True])
def test_eeglab_files_give_the_same_trials(tmp_path, epoched):
    starts = N_TIMES * np.arange(6) if epoched else STARTS
    events = {"type": LABELS, "latency": starts + 1.0, "epoch": np.arange(1, 7)}
    epochs = {"event": np.arange(1, 7), "eventtype": LABELS, "eventlatency": np.zeros(6)}
    data = TRIALS.transpose(1, 2, 0) if epoched else SIGNALS
    fields = {"data": data, "nbchan": 3, "pnts": data.shape[1], "trials": 6 if epoched else 1, "srate": SFREQ}
    for name, columns in {"event": events, "epoch": epochs, "chanlocs": {"labels": CHANNELS}}.items():
        fields[name] = pd.DataFrame(columns).to_records(index=False)
    savemat(tmp_path / "rec.SET", {"EEG": fields | {"xmin": 0.0, "xmax": 1.99}}, appendmat=False)
    assert_clean(Files(path=tmp_path, tmax=2).load())


@pytest.mark.parametrize("name", ["rec.edf", "rec_raw.fif"])
def test_an_extension_may_be_upper_case(load, tmp_path, name):
    load(raw(), name)
    (tmp_path / name).rename(tmp_path / f"é {name}".upper())
    assert_clean(Files(path=tmp_path, tmax=2).load(), atol=0.01)


@pytest.mark.parametrize("unit", ["uV", ""])
def test_a_gdf_file_gives_the_same_trials_whether_or_not_it_names_its_unit(tmp_path, unit):
    events = [
        (start + shift, code)
        for start, n in zip(STARTS, CODES, strict=True)
        for shift, code in ((-50, 768), (0, 768 + n))
    ]
    write_gdf(
        tmp_path / "rec.GDF",
        np.vstack([SIGNALS[0], SIGNALS]),
        int(SFREQ),
        ["EOG-left", *CHANNELS],
        events,
        unit,
    )
    assert_clean(Files(path=tmp_path, tmax=2).load())


def test_cues_keep_their_place_when_the_first_sample_is_not_zero(load):
    assert_clean(load(raw(first_samp=777)))


def test_epochs_keep_their_time_zero_and_metadata(load):
    recording = raw()
    events, codes = mne.events_from_annotations(recording, verbose="error")
    metadata = pd.DataFrame({"session": [1, 1, 1, 2, 2, 2]})
    epochs = mne.Epochs(
        recording, events, codes, -0.5, 2.5, baseline=None, metadata=metadata, verbose="error"
    )
    trials = load(epochs, "rec-epo.fif", tmin=0.0)
    assert_clean(trials)
    assert list(trials.table["session"]) == list("111222")


@pytest.mark.parametrize(
    ("name", "kind", "scale", "offset"),
    [("STI 014", "stim", 1, 0), ("Status", "stim", 1, 2**16), ("Marker", "eeg", 1e-6, 0)],
)
def test_a_stimulus_channel_gives_the_cues_and_is_no_signal(load, name, kind, scale, offset):
    channel = (marker_column(CODES, 3, 0) + offset) * scale
    assert_clean(load(raw(None, {name: (kind, channel)}), events=EVENTS))


def test_annotations_come_before_a_stimulus_channel_unless_it_is_named(load):
    recording = raw(extra={"STI": ("stim", marker_column(CODES, 1, 0))})
    assert noted(load(recording), "For those of STI, set data.label_column")
    assert_clean(load(recording, label_column="sti"), map(str, CODES))


def test_events_find_the_markers_of_a_stimulus_channel_beside_other_annotations(load):
    assert_clean(load(raw(list("abcabc"), {"STI": ("stim", marker_column(CODES, 1, 0))}), events=EVENTS))


def test_channels_that_are_not_eeg_by_type_or_name_are_left_out_and_named(load):
    wave = SIGNALS[0] * 1e-6
    trials = load(raw(extra={"left eye": ("eog", wave), "EOG:ch01": ("eeg", wave), "ECG": ("eeg", wave)}))
    assert_clean(trials)
    assert noted(trials, "not EEG: left eye, EOG:ch01, ECG")


def test_housekeeping_is_no_class_and_bad_stretches_flag_their_trials(load):
    trials = load(annotated(raw(), (0, 0, "Recording starts"), (0.5, 0, "fixation"), (5.5, 0.2, "BAD_blink")))
    assert_clean(trials)
    assert list(np.flatnonzero(trials.table["artifact"])) == [1]
    assert noted(trials, "not taken as classes: BAD_blink, Recording starts, fixation")


def test_gdf_codes_give_classes_rejections_and_unlabelled_cues():
    recording = annotated(raw(["769", "770", "771", "772", "783", "769"]), (3.5, 0, "768"), (3.5, 0, "1023"))
    cues = recording_from_mne(recording, "memory").cues.dropna(subset="label")
    assert list(cues["label"]) == ["left_hand", "right_hand", "feet", "tongue", "", "left_hand"]
    assert list(cues["marker"][cues["artifact"]]) == ["770"]


def test_events_match_markers_however_they_are_spelt_and_may_lack_some():
    recording = raw(["Stimulus/S  1", "Left Fist", "7", "other", "feet", "7.0"])
    events = {"S1": "Rest", "Left_Fist": "left_hand", 7: "right_hand", "T9": "feet"}
    cues = recording_from_mne(recording, "memory", events).cues.dropna(subset="label")
    assert list(cues["label"]) == ["rest", "left_hand", "right_hand", "feet", "right_hand"]
    assert cues["marker"][1] == "Left Fist"


def test_an_object_in_memory_is_left_as_it_is():
    recording = raw(extra={"ECG": ("ecg", SIGNALS[0])})
    np.testing.assert_allclose(recording_from_mne(recording, "memory").signals[0], SIGNALS, atol=1e-3)
    np.testing.assert_array_equal(recording.get_data(), np.vstack([SIGNALS * 1e-6, SIGNALS[0]]))


def test_a_cue_listed_twice_is_one_trial(load):
    assert_clean(load(annotated(raw(), (1, 0, "Left Hand"))))


def test_a_recording_without_events_has_no_cues():
    assert recording_from_mne(raw(None), "memory", EVENTS).cues.empty


def test_a_window_that_reaches_the_next_cue_is_noted(load):
    assert noted(load(raw(), tmax=3.5), "past the next cue: 5. data.tmax=3 ")


def events_file(**options):
    columns = {"onset": STARTS / SFREQ, "duration": "n/a", "trial_type": LABELS, "value": CODES}
    return pd.DataFrame(columns).to_csv(index=False, **{"sep": "\t"} | options)


BIDS = "sub-01/ses-a/eeg/sub-01_ses-a_task-mi_run-02"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (f"{BIDS}_events.tsv", events_file().encode()),
        (f"{BIDS}_events.tsv", events_file(sep=";", decimal=",").encode("utf-16")),
        (f"{BIDS}_events.tsv", (events_file() + "0.5\t0\tn/a\t9\n").encode()),
        ("task-mi_events.tsv", events_file().encode()),
    ],
    ids=["own", "from a spreadsheet", "with an event of no type", "inherited"],
)
def test_a_bids_events_file_replaces_the_annotations(load, tmp_path, name, content):
    (tmp_path / BIDS).parent.mkdir(parents=True)
    (tmp_path / name).write_bytes(content)
    (tmp_path / "task-other_events.tsv").write_text("onset\ttrial_type\n1\tfeet\n")
    trials = load(raw(list("abcabc")), f"{BIDS}_eeg.fif")
    assert_clean(trials)
    assert list(trials.table.loc[0, ["subject", "session", "run"]]) == ["01", "a", "02"]


def test_bids_tables_choose_the_label_column_and_the_channels(load, tmp_path):
    (tmp_path / "rec_events.tsv").write_text(events_file())
    (tmp_path / "rec_channels.tsv").write_text("name\ttype\tstatus\nCz\tEEG\tbad\nFp1\tVEOG\tgood\n")
    trials = load(raw(None, {"Fp1": ("eeg", SIGNALS[0] * 1e-6)}), label_column="value")
    assert_clean(trials, map(str, CODES))
    assert noted(trials, "marked bad")


def test_a_fault_in_an_events_file_names_it_and_the_line(load, tmp_path):
    (tmp_path / "rec_events.tsv").write_text(events_file().replace("4.0", "n/a"))
    with pytest.raises(InputError, match=r"rec_events\.tsv: Line 3 has no onset"):
        load(raw())


@pytest.mark.real
def test_the_graz_recording_decodes(real_data):
    files = Files(path=real_data / "recordings/graz_left_right.gdf", tmin=0.5)
    trials = files.load(Preprocess(highpass=8, lowpass=30))
    assert trials.table["label"].value_counts().to_dict() == {"left_hand": 20, "right_hand": 20}
    model = make_pipeline(CSP(4), LinearDiscriminantAnalysis())
    assert cross_val_score(model, trials.signals.astype(float), trials.labels, cv=KFold(5)).mean() >= 0.85


@pytest.mark.real
def test_mains_hum_in_the_openbci_table_lies_at_60_hz_at_the_rate_assumed(real_data):
    trials = Files(path=real_data / "recordings/openbci_continuous.csv").load()
    power, freqs = mne.time_frequency.psd_array_welch(trials.signals[:, 0], trials.sfreq, 30, n_fft=1000)
    assert freqs[power.mean(0).argmax()] == pytest.approx(60, abs=0.5)
