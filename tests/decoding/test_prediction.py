"""Decoding new recordings: a row for every trial, every warning in Python too, and bounded memory."""

import tracemalloc
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from builders import csp_decoder, save_trials

from wavemi import Decoder, MethodClassifier
from wavemi.data import Preprocess, Simulated, cuts

SOURCE = Simulated(n_subjects=1, n_runs=1, channels="cross", effect=1.5)
RAW = SOURCE.load()
OLD, NEW = RAW[:24], RAW[24:]


def fitted(**options):
    return csp_decoder(**options).fit(SOURCE.load(Preprocess(8, 30))[:24])


def with_values(index, value):
    signals = NEW.signals.copy()
    signals[index] = value
    return replace(NEW, signals=signals)


def noise_raw(seconds):
    microvolts = np.random.default_rng(0).normal(0, 10, (5, seconds * 128)) + 900
    return mne.io.RawArray(
        microvolts * 1e-6, mne.create_info(list(RAW.ch_names), 128, "eeg"), verbose="error"
    )


@pytest.mark.parametrize("alignment", ["none", "online", "offline"])
@pytest.mark.parametrize(("index", "value"), [(3, 0), (3, np.nan), ((3, 1, 99), 1e30)])
def test_a_bad_trial_gets_a_row_without_an_answer_and_changes_no_other(alignment, index, value, caplog):
    found = fitted(alignment=alignment).predict_proba(with_values(index, value))
    assert (
        "same probability for every class, as they hold no signal or an impossible one: trial 4"
        in caplog.text
    )
    assert found[3].tolist() == [0.5, 0.5]
    expected = fitted(alignment=alignment).predict_proba(NEW[np.arange(24) != 3])
    np.testing.assert_allclose(np.delete(found, 3, axis=0), expected, atol=1e-6)


def test_a_call_with_nothing_but_a_bad_trial_gives_its_row():
    assert fitted().predict_proba(with_values(0, 0)[:1]).tolist() == [[0.5, 0.5]]


def test_the_command_leaves_its_answer_empty_and_does_not_score_it(wavemi, tmp_path):
    fitted().save(tmp_path / "decoder")
    path, out = save_trials(tmp_path / "new.npz", with_values(3, 0)), tmp_path / "out.csv"
    code, output = wavemi("predict", tmp_path / "decoder", path, "--out", out)
    table = pd.read_csv(out)
    assert (code, len(table), table["predicted"].isna().tolist()) == (0, 24, [i == 3 for i in range(24)])
    assert "trial 4 of new.npz" in output
    assert f"Accuracy {(table['label'] == table['predicted']).sum() / 23:.3f}" in output
    assert "on 23 labelled trials" in output


def marked_bad():
    epochs = NEW.to_epochs()
    epochs.info["bads"] = ["C3"]
    return epochs


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (NEW.to_epochs, None),
        (lambda: NEW, None),
        (lambda: with_values(np.s_[:, 1], 0).to_epochs(), "Flat channels: C3."),
        (lambda: with_values(np.s_[:, 1], np.nan), "Flat channels: C3."),
        (lambda: with_values(np.s_[2, 1], 0), "flat in some trials: C3."),
        (marked_bad, "marked bad, and kept (see preprocess.interpolate): C3."),
        (lambda: replace(NEW, signals=NEW.signals * 1e6).to_epochs(), "size of microvolts, not V"),
        (lambda: replace(NEW, signals=NEW.signals * 1e-6, origin=type(NEW.origin)()), "not the size of EEG"),
        (lambda: SOURCE.load()[:24].to_epochs(), "This is leaky: 24 of the 24 trials"),
    ],
)
def test_a_decoder_says_in_python_what_the_command_says(data, warning, caplog):
    epochs = OLD.to_epochs()
    MethodClassifier().fit(epochs).decoder_.predict(data())
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])


def test_a_decoder_that_was_never_tested_says_so_in_python(train, caplog):
    decoder = Decoder.load(train("experiment=csp_lda", "budget=smoke", "data.channels=cross", "refit=true"))
    decoder.predict(Simulated(subjects=[3], n_runs=1, n_trials=4).load())
    decoder.stream(sfreq=128, ch_names=RAW.ch_names)
    assert caplog.text.count("was never tested") == 2


def test_a_stream_names_a_flat_channel_and_a_wrong_unit_once(caplog):
    stream = fitted().stream(sfreq=128, ch_names=RAW.ch_names)
    caplog.clear()
    assert len(stream.push(np.hstack(with_values(np.s_[:, 1], 0).signals[:2]) * 1e-6)) > 10
    assert ["not the size of EEG" in caplog.messages[0], *caplog.messages[1:]] == [True, "Flat channels: C3."]


@pytest.mark.parametrize("alignment", ["none", "online", "offline"])
def test_sliding_windows_give_the_same_a_few_at_a_time_as_all_at_once(alignment, monkeypatch, tmp_path):
    for run, seconds in enumerate((30, 20)):
        noise_raw(seconds).save(tmp_path / f"run{run}_raw.fif", verbose="error")
    decoder = csp_decoder(alignment=alignment).fit(OLD)
    expected = decoder.predict_proba(decoder.prepare(tmp_path, every=0.7))
    decoder.reset()
    monkeypatch.setattr(cuts, "_BLOCK_VALUES", 5 * 512 * 7)
    np.testing.assert_allclose(decoder.predict_proba(tmp_path, every=0.7), expected, atol=1e-5)
    assert expected.shape == (38 + 23, 2)


@pytest.mark.parametrize("alignment", ["none", "online", "offline"])
def test_the_memory_of_sliding_windows_does_not_grow_with_their_number(alignment, monkeypatch):
    monkeypatch.setattr(cuts, "_BLOCK_VALUES", 1 << 18)
    decoder, peaks = fitted(alignment=alignment), []
    for seconds in (30, 30, 130):
        raw = noise_raw(seconds)
        tracemalloc.start()
        decoder.predict_proba(raw, every=0.1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    further_windows = 1000 * 5 * 512 * 4  # bytes
    assert peaks[2] - peaks[1] < further_windows / 5
