import json
import re
import shlex
from importlib.resources import files
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from builders import csp_decoder, noise_trials

from wavemi import Decoder
from wavemi.data import Files, Simulated
from wavemi.errors import InputError

FOLDER = Path(str(files("wavemi.decoding"))) / "pretrained"


def simulated(**options):
    return Simulated(n_subjects=1, n_sessions=1, n_runs=2, effect=1.5, **options)


def test_it_is_small_causal_credited_and_names_no_place_on_a_disk():
    decoder = Decoder.load("pretrained")
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 1e6
    assert (decoder.class_names, decoder.intake.preprocess.causal) == (("left_hand", "right_hand"), True)
    assert "Schalk" in decoder.about["citations"][0]
    assert not re.search(r"[\"= ]/\w", json.dumps(decoder.about))


@pytest.mark.parametrize(
    ("options", "channels", "window"),
    [
        ({}, "FC3 FCz FC4 C3 Cz C4 CP3 CPz CP4", (0, 4)),
        ({"sfreq": 250, "channels": ["C4", "Fp1", "C3"], "tmax": 2}, "C3 C4", (0, 2)),
        ({"sfreq": 100, "channels": "central", "tmin": -1, "tmax": 5}, "C3 Cz C4", (0, 4)),
        ({"sfreq": 512, "channels": "central", "tmin": 0.5, "tmax": 3.33}, "C3 Cz C4", (0.5, 3.325)),
    ],
)
def test_it_takes_any_rate_window_and_montage(options, channels, window):
    decoder, trials = Decoder.load("pretrained"), simulated(**options).load()
    prepared = decoder.prepare(trials)
    assert (" ".join(prepared.ch_names), prepared.tmin, prepared.tmax) == (channels, *window)
    assert np.mean(decoder.predict(trials) == trials.table["label"]) > 0.67  # p < 0.01 for guessing


def test_the_amplifiers_gain_and_later_trials_change_nothing():
    trials = simulated().load()
    expected = Decoder.load("pretrained").predict_proba(trials)
    trials.signals[...] *= 8
    np.testing.assert_allclose(
        Decoder.load("pretrained").predict_proba(trials[:10]), expected[:10], atol=1e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [({"channels": ["C3", "Cz"]}, "needs the electrodes C3 and C4"), ({"tmax": 1.5}, "needs 2 s or more")],
)
def test_too_little_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Decoder.load("pretrained").predict(simulated(**options).load())


def test_a_folder_of_that_name_wins(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    csp_decoder().fit(noise_trials()).save("pretrained")
    assert Decoder.load("pretrained").class_names == ("left", "right")


@pytest.mark.real
def test_it_decodes_another_labs_people_and_amplifier(real_data):
    trials = Files(path=real_data / "bci_iv_2b_filtered").load()
    trials = trials[(trials.table["session"] == "4").to_numpy()]
    assert np.mean(Decoder.load("pretrained").predict(trials) == trials.table["label"]) > 0.76


@pytest.mark.real
@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("S007R12.edf", "", "but leaky"),
        ("S007R12.edf", "--every 2 --set tmax=2.5", "This is leaky"),
        ("S001R03.edf", "--set tmax=3", "0 to 3 s of FC5, .* other recordings of subject 1"),
    ],
)
def test_predict_says_what_the_decoder_has_met(wavemi, real_data, tmp_path, name, options, said):
    code, output = wavemi(
        "predict", "pretrained", next(real_data.rglob(name)), "--out", tmp_path / "p.csv", *options.split()
    )
    assert (code, "leaky" in output) == (0, "leaky" in said)
    assert re.search(said, output)
    assert len(pd.read_csv(tmp_path / "p.csv")) >= 15


@pytest.mark.real
@pytest.mark.slow
def test_its_documented_command_trains_it_again(train, real_data):
    shipped = Decoder.load("pretrained")
    assert shipped.about["command"].split(" ", 2)[2] in re.sub(
        r"\s*\\\n\s*", " ", (FOLDER.parents[3] / "docs/transfer.md").read_text()
    )
    folder = train(
        *shlex.split(shipped.about["command"])[2:], f"data.root={real_data}", "data.download=false"
    )
    trials = simulated().load()
    np.testing.assert_allclose(
        Decoder.load(folder).predict_proba(trials), shipped.predict_proba(trials), atol=0.02
    )
    assert json.loads((folder / "metrics.json").read_text())["accuracy"] > 0.7


@pytest.mark.parametrize(
    ("names", "events"),
    [(("left_hand", "right_hand"), None), (("L", "R"), {"L": "left_hand", "R": "right_hand"})],
)
def test_a_continuous_recording_gets_the_window_that_its_cues_leave(names, events):
    noise = np.random.default_rng(0).normal(0, 1e-5, (3, 70 * 200))
    raw = mne.io.RawArray(noise, mne.create_info(["C3", "C4", "O1"], 200, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(2 + 3 * np.arange(20), 0, np.resize(names, 20)))
    trials = Decoder.load("pretrained").prepare(raw, **({"events": events} if events else {}))
    assert (trials.tmax, trials.table["label"].tolist()) == (3, ["left_hand", "right_hand"] * 10)
