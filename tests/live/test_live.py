"""Lab Streaming Layer stays on loopback here: `conftest.py` sets LSLAPICFG."""

import json
import re
import secrets
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from itertools import islice
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from builders import csp_decoder
from hypothesis import given, settings
from hypothesis import strategies as st

from wavemi import Decoder
from wavemi.data import Preprocess, Simulated
from wavemi.errors import InputError
from wavemi.live import lsl
from wavemi.live.losses import Losses
from wavemi.live.policy import Policy
from wavemi.live.receiver import Receiver, Settings
from wavemi.live.relay import Relay

SOURCE = Simulated(n_subjects=1, n_sessions=1, n_runs=2, n_trials=20, channels="central", tmax=2, effect=2)
RECORDING = next(SOURCE.recordings()).pick("central")
SIGNAL, NAMES = RECORDING.signals[0, :, : 6 * 128].astype(float), RECORDING.ch_names
STAMPS = 1000 + np.arange(6 * 128) / 128


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A decoder of the second run."""
    trials = SOURCE.load(Preprocess(8, 30, causal=True))
    csp_decoder().fit(trials[20:]).save(path := tmp_path_factory.mktemp("decoder"))
    return path


@pytest.fixture(scope="module")
def expected(folder):
    return Decoder.load(folder).stream(sfreq=128, ch_names=NAMES).push(SIGNAL)


def save(path, seconds=None):
    raw = mne.io.RawArray(
        RECORDING.signals[0] * 1e-6, mne.create_info(list(NAMES), 128, "eeg"), verbose="error"
    )
    raw.set_annotations(mne.Annotations(RECORDING.cues["onset"], 0, RECORDING.cues["label"].to_numpy(str)))
    raw.crop(0, seconds, include_tmax=seconds is None).save(path, verbose="error")
    return path


def received(folder, numbers, stamps=STAMPS, description=(128, NAMES, ("uV",) * 3), chunk=16, **settings):
    """The probabilities, faults and stamps from samples that arrive on time, a chunk at once."""
    receiver = Receiver(Decoder.load(folder), lsl.Description(*description), Settings(**settings))
    parts = [
        receiver.receive(numbers[:, i : i + chunk], stamps[i : i + chunk], stamps[i], idle=stamps[i])
        for i in range(0, len(stamps), chunk)
    ]
    rows = [(decisions.probabilities, decisions.faults, times) for decisions, times in parts]
    return [np.concatenate(column) for column in zip(*rows, strict=True)]


@pytest.mark.parametrize(
    ("factor", "description", "settings"),
    [
        (1, (128, NAMES, ("uV",) * 3), {}),
        (np.array([[1e-6], [1e-3], [1]]), (128, NAMES, ("V", "mV", "uV")), {}),
        (1e-6, (128, NAMES, ("uV",) * 3), {}),  # volts that claim to be microvolts
        (1e-3, (0, ("",) * 3, ("uV",) * 3), {"sfreq": 128, "channels": "C3, cz,C4", "unit": "mV"}),
    ],
)
def test_a_description_or_the_flags_give_channels_and_units(folder, expected, factor, description, settings):
    probabilities, _, stamps = received(folder, SIGNAL * factor, description=description, **settings)
    np.testing.assert_allclose(probabilities, expected.probabilities, atol=1e-5)
    np.testing.assert_allclose(stamps, 1000 + expected.times - 1 / 128, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("factor", "description", "settings", "message"),
    [
        (1, (0, NAMES, ("uV",) * 3), {}, "--sfreq"),
        (1, (128, ("",) * 3, ("uV",) * 3), {}, "Missing channel C3.*--channels"),
        (1, (128, NAMES, ("uV",) * 3), {"channels": "C3,C4"}, "names 2, but the stream has 3"),
        (1000, (128, NAMES, ("uV",) * 3), {}, "--unit"),
    ],
)
def test_what_a_description_lacks_is_asked_for(folder, factor, description, settings, message):
    with pytest.raises(InputError, match=message):
        received(folder, SIGNAL * factor, description=description, **settings)


def test_no_window_reaches_across_a_gap_in_the_stamps(folder):
    _, faults, stamps = received(folder, SIGNAL, STAMPS + 60 * (STAMPS >= 1003))
    assert np.array_equal(faults == "missing samples", (stamps > 1003) & (stamps < 1065 - 1.5 / 128))
    assert faults[0] == faults[-1] == ""


def in_bursts(seconds, n_samples=6 * 128):
    """Stamps that are taken on arrival, where the samples of so many seconds come at once."""
    size, numbers = round(seconds * 128), np.arange(n_samples)
    return 1000 + (numbers // size + 1) * size / 128 + numbers % size * 1e-5


@pytest.mark.parametrize("seconds", [0.25, 0.4, 0.5, 2])
def test_bursts_without_a_loss_void_nothing(folder, expected, seconds):
    probabilities, faults, _ = received(folder, SIGNAL, in_bursts(seconds), chunk=round(seconds * 128) // 3)
    assert len(faults) >= len(expected) - 4
    np.testing.assert_allclose(probabilities, expected.probabilities[: len(faults)], atol=1e-5)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([1 / 128, 0.1, 0.4, 0.5]),
    st.integers(300, 700),
    st.integers(0, 1500),
    st.integers(1, 200),
)
def test_a_loss_is_marked_on_both_of_its_sides_however_the_samples_come(seconds, at, n_lost, chunk):
    kept = np.delete(np.arange(3000), np.s_[at : at + n_lost])
    stamps, losses, passed, marks = in_bursts(seconds, 3000)[kept], Losses(128), [], []
    for i in range(0, len(kept), chunk):
        numbers, _, gaps = losses.judge(kept[None, i : i + chunk], stamps[i : i + chunk])
        marks += list(gaps + len(passed))
        passed += list(numbers[0])
    assert passed == list(kept[: len(passed)])
    assert len(passed) >= len(kept) - 64
    assert all(abs(mark - at) <= 64 for mark in marks)
    if n_lost < 0.19 * 128:
        assert not marks
    elif n_lost > 0.21 * 128:
        assert marks
        assert min(marks) <= at + 1
        assert max(marks) >= at


def test_a_stream_that_is_evenly_slow_voids_nothing(folder):
    assert set(received(folder, SIGNAL, 1000 + np.arange(768) / 115)[1]) == {""}


def test_a_streams_pins_are_placed_as_a_files_are(folder, expected):
    pins = tuple(f"{letter}{n}" for letter in "ABCD" for n in range(1, 33))
    numbers = np.random.default_rng(0).normal(0, 10, (128, 768))
    numbers[[pins.index(pin) for pin in ("D19", "A1", "B22")]] = SIGNAL
    probabilities = received(folder, numbers, description=(128, pins, ("uV",) * 128))[0]
    np.testing.assert_allclose(probabilities, expected.probabilities, atol=1e-5)


def test_stamps_of_another_clock_come_back_on_lsls(folder, expected):
    receiver = Receiver(Decoder.load(folder), lsl.Description(128, NAMES, ("uV",) * 3), Settings())
    parts = [
        receiver.receive(SIGNAL[:, i : i + 16], STAMPS[i : i + 16] + 1.7e9, STAMPS[i + 15])
        for i in range(0, 768, 16)
    ]
    np.testing.assert_allclose(
        np.concatenate([p[1] for p in parts]), 1000 + expected.times - 1 / 128, rtol=0, atol=1e-5
    )


HABITS = {  # the seconds in a chunk, its stamps from the time at which it is sent, and the stream's labels
    "bursts stamped on arrival": (0.4, lambda now, n: now + np.arange(n) * 1e-5, NAMES),
    "Unix time": (0.1, lambda now, n: time.time() - np.arange(n)[::-1] / 128, NAMES),
    "chunks of 2 s": (2, lambda now, n: now - np.arange(n)[::-1] / 128, NAMES),
    "no labels": (0.1, lambda now, n: now - np.arange(n)[::-1] / 128, [""] * 3),
}


@pytest.mark.slow
@pytest.mark.parametrize("habit", HABITS)
def test_a_sender_of_each_habit_gets_its_decisions(folder, expected, habit):
    seconds, stamped, labels = HABITS[habit]
    name, clock, size = secrets.token_hex(4), lsl.library().local_clock, round(seconds * 128)
    outlet = lsl.publish(name, "EEG", labels, 128)
    options = Settings(channels=None if all(labels) else ",".join(NAMES))
    relay, deadline = Relay(Decoder.load(folder), name, f"{name}-out", options, 30), time.monotonic() + 60

    def send():
        began = clock()
        for start in range(0, SIGNAL.shape[1], size):
            due = began + (start + size) / 128
            time.sleep(max(due - clock(), 0))
            samples = SIGNAL.T[start : start + size]
            stamps = stamped(due, size) - (habit == "Unix time") * (clock() - due)
            for sample, stamp in zip(samples, stamps, strict=False):
                outlet.push_sample(sample.tolist(), stamp)

    def meanwhile(*status):
        assert time.monotonic() < deadline

    (sender := threading.Thread(target=send)).start()
    rows = list(islice(relay.run(Policy(), meanwhile, print), 30))
    sender.join()
    assert {fault for _, _, fault, *_ in rows} == {""}
    assert 0 < clock() - rows[-1][0] < 30
    np.testing.assert_allclose([row[3:] for row in rows], expected.probabilities[:30], atol=1e-4)


def test_the_manuals_command_takes_the_stream_of_openbcis_gui():
    manual = (Path(__file__).parents[2] / "docs/live.md").read_text()
    channels = re.search(r"wavemi live pretrained --stream obci_eeg1 --channels (\S+)", manual)[1]
    gui = lsl.Description(250, ("",) * 8, ("uV",) * 8)
    assert Receiver(Decoder.load("pretrained"), gui, Settings(channels=channels)).stream.ch_names == (
        "C3",
        "C4",
    )


@pytest.mark.parametrize("names", [("Channel 2", "Channel 3"), ("EXG Channel 1", "EXG Channel 2")])
def test_a_stream_without_labels_is_numbered_as_the_decoders_file_was(names):
    decoder = csp_decoder().fit(replace(SOURCE.load().pick(NAMES[1:]), ch_names=names))
    receiver = Receiver(decoder, lsl.Description(128, ("",) * 3, ("uV",) * 3), Settings())
    decisions, _ = receiver.receive(SIGNAL[:, :300], STAMPS[:300], STAMPS[299], idle=STAMPS[298])
    direct = decoder.stream(sfreq=128, ch_names=names).push(SIGNAL[1:, :300])
    np.testing.assert_allclose(decisions.probabilities, direct.probabilities)


def test_a_backlog_is_skipped_up_to_the_present(folder, expected, caplog):
    receiver = Receiver(Decoder.load(folder), lsl.Description(128, NAMES, ("uV",) * 3), Settings())
    decisions, _ = receiver.receive(SIGNAL, STAMPS, now=STAMPS[-1])
    assert 1 <= len(decisions) == len(expected) - receiver.n_skipped <= 2
    np.testing.assert_allclose(decisions.probabilities[-1], expected.probabilities[-1])
    assert "skipped to the present" in caplog.text


def test_a_missing_stream_gets_a_list_of_those_in_sight(wavemi, folder):
    outlet = lsl.publish(name := secrets.token_hex(4), "EEG", NAMES, 128)
    code, output = wavemi("live", folder, "--stream", "absent", "--wait", 0)
    assert code == 1
    assert f"'{name}' (EEG, 3 channels, 128 Hz)" in output
    del outlet


@pytest.mark.slow
def test_each_of_several_streams_is_found_through_known_peers():
    names = [secrets.token_hex(4) for _ in range(3)]
    outlets = [lsl.publish(name, "EEG", NAMES, 128) for name in names]
    assert all(lsl.connect(name, 5) for name in names)
    del outlets


def test_a_stream_that_appears_too_late_is_not_called_missing():
    outlet = lsl.publish(name := secrets.token_hex(4), "EEG", NAMES, 128)
    assert "did not answer in time" in str(lsl.not_found(name))
    del outlet


@pytest.mark.slow
def test_a_sender_that_falls_silent_is_replaced_by_a_new_one_of_its_name(folder):
    name, deadline, senders = secrets.token_hex(4), time.monotonic() + 60, []
    silent = lsl.publish(name, "EEG", NAMES, 128)
    relay = Relay(Decoder.load(folder), name, f"{name}-out", Settings(), 30)

    def meanwhile(status):
        assert time.monotonic() < deadline
        senders[:] = senders or [lsl.publish(name, "EEG", NAMES[::-1], 128)]
        senders[0].push_chunk(np.ascontiguousarray(SIGNAL.T[:64], np.float32))

    _, _, _, *probabilities = next(relay.run(Policy(), meanwhile, print))
    assert (relay.receiver.description.labels, sum(probabilities)) == (NAMES[::-1], pytest.approx(1))
    del silent


def test_without_pylsl_the_extra_is_named(wavemi, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    for command in (("live", "pretrained", "--stream", "x"), ("replay", "x.edf")):
        assert 'pip install ".[live]"' in wavemi(*command)[1]


def test_the_pseudo_online_curve_rises_from_chance_to_the_score_of_predict(wavemi, folder, tmp_path):
    path, out = save(tmp_path / "run_raw.fif"), tmp_path / "out"
    code, output = wavemi("pseudo-online", folder, path, "--out", out, "--every", 0.125)
    figures, curve = json.loads((out / "pseudo_online.json").read_text()), pd.read_csv(out / "accuracy.csv")
    assert (code, figures["n_trials"], figures["leaky"]) == (0, 20, False)
    offline = np.mean(Decoder.load(folder).predict(path) == RECORDING.cues["label"])
    assert (
        curve["accuracy"][0]
        < 0.75
        < 0.85
        < figures["accuracy_at_the_end"]
        == pytest.approx(offline, abs=0.051)
    )
    assert all(words in output for words in ("False activations", "bits a minute", "time to an answer"))
    assert "Time since the cue" in (out / "accuracy.svg").read_text()
    assert "holds something else" in wavemi("pseudo-online", folder, path, "--out", tmp_path)[1]


@pytest.mark.slow
def test_replay_feeds_live_which_feeds_a_plain_client_and_outlives_the_sender(folder, expected, tmp_path):
    import pylsl

    path, name, processes = save(tmp_path / "short_raw.fif", seconds=6), secrets.token_hex(4), []

    def start(*arguments):
        process = subprocess.Popen(
            [sys.executable, "-m", "wavemi", *map(str, arguments)],
            stdout=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
        )
        processes.append(process)
        return process

    def listen(stream):
        (found,) = pylsl.resolve_byprop("name", stream, timeout=120)
        inlet = pylsl.StreamInlet(found)
        inlet.open_stream(60)
        return inlet

    def heard_during(sender, inlet):
        rows, deadline = [], time.monotonic() + 180
        while sender.poll() is None and time.monotonic() < deadline:
            samples, stamps = inlet.pull_chunk(0.1)
            rows += [[stamp, *sample] for sample, stamp in zip(samples, stamps, strict=True)]
        assert sender.returncode == 0
        return np.array(rows)

    try:
        sender = start("replay", path, "--name", name, "--wait")
        markers = listen(f"{name}-markers")
        decoding = start(
            "live",
            folder,
            "--stream",
            name,
            "--name",
            f"{name}-out",
            "--wait",
            120,
            "--out",
            tmp_path / "log.csv",
        )
        inlet = listen(f"{name}-out")
        assert inlet.info().get_channel_labels() == ["left_hand", "right_hand"]
        first = heard_during(sender, inlet)
        (label,), cue_stamp = markers.pull_sample(10)
        second = heard_during(start("replay", path, "--name", name, "--wait"), inlet)
        decoding.send_signal(signal.SIGINT)
        output = decoding.communicate(timeout=60)[0]
    finally:
        for process in processes:
            process.kill()

    # The marker ties the stamps to the recording. A busy machine may have skipped some decisions.
    times = first[:, 0] - cue_stamp + RECORDING.cues["onset"][0] + 1 / 128
    nearest = abs(times[:, None] - expected.times).argmin(axis=1)
    assert (label, nearest[-1]) == (RECORDING.cues["label"][0], len(expected) - 1)
    np.testing.assert_allclose(times, expected.times[nearest], atol=0.5 / 128)
    np.testing.assert_allclose(first[:, 1:], expected.probabilities[nearest], atol=1e-4)
    assert (second[:, 1] != 0.5).sum() > 10
    assert (decoding.returncode, "is back" in output) == (0, True)
    table = pd.read_csv(tmp_path / "log.csv")
    np.testing.assert_allclose(
        table[["time", "p_left_hand", "p_right_hand"]][-len(second) :], second, atol=1e-6, rtol=0
    )
    assert set(table["fault"].dropna()) == {"missing samples"}


def test_pseudo_online_scores_no_trial_that_has_no_signal(wavemi, folder, tmp_path):
    raw = mne.io.read_raw_fif(save(tmp_path / "run_raw.fif"), preload=True, verbose="error")
    raw[:, : round(128 * (RECORDING.cues["onset"][12] - 1.5))] = 0
    raw.save(path := tmp_path / "dead_raw.fif", verbose="error")
    code, output = wavemi("pseudo-online", folder, path, "--out", tmp_path / "out", "--every", 0.125)
    figures = json.loads((tmp_path / "out/pseudo_online.json").read_text())
    assert (code, figures["n_trials"]) == (0, 8)
    assert "Not scored, as their signal has a fault: 12 trials" in output
    assert figures["accuracy_at_the_end"] > 0.7
    assert figures["chance"] == RECORDING.cues["label"][12:].value_counts(normalize=True).max()
