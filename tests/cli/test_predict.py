import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest
from builders import choices

from wavemi import Decoder, InputError
from wavemi.data import Simulated
from wavemi.experiment import Experiment

LOAD_AND_PREDICT = """
import sys, mne, numpy as np
from wavemi import Decoder
epochs = mne.read_epochs(sys.argv[1])
for folder in sys.argv[2:]:
    np.save(folder + "/loaded.npy", Decoder.load(folder).predict_proba(epochs))
"""


@pytest.mark.slow
def test_every_method_gives_the_same_probabilities_in_a_new_process(train, tmp_path, monkeypatch):
    classes, decoders, expected = ["left_hand", "right_hand", "feet"], [], {}
    refit = Experiment.refit
    monkeypatch.setattr(Experiment, "refit", lambda *args: decoders.append(refit(*args)) or decoders[-1])
    path = tmp_path / "new-epo.fif"
    Simulated(subjects=[3], classes=classes, n_runs=1, n_trials=6).load().to_epochs().save(path, fmt="double")
    methods = [f"experiment={name}" for name in choices("experiment")]
    methods += [f"experiment=wpd_wnn model={name} features.pca=0.1" for name in ("svm", "knn", "mlp")]
    for method in methods:
        data = (f"data.classes=[{','.join(classes)}]", "data.subjects=[1]")
        folder = train(*method.split(), *data, "budget=smoke", "protocol=cross_session", "refit=true")
        expected[folder] = decoders.pop().predict_proba(mne.read_epochs(path))
    subprocess.run([sys.executable, "-c", LOAD_AND_PREDICT, path, *expected], check=True)
    for folder, probabilities in expected.items():
        np.testing.assert_allclose(np.load(folder / "loaded.npy"), probabilities, atol=1e-6)
        assert {p.suffix for p in (folder / "decoder").iterdir()} <= {".json", ".safetensors", ".skops"}


@pytest.fixture
def decoder(train):
    return train("experiment=csp_lda", "data.subjects=[1]", "data.n_sessions=1", "refit=true") / "decoder"


@pytest.fixture
def recording(tmp_path):
    new = list(Simulated(subjects=[1]).recordings())[-1]
    raw = mne.io.RawArray(new.signals[0] * 1e-6, mne.create_info(list(new.ch_names), new.sfreq, "eeg"))
    markers = new.cues["label"].map({"left_hand": "L", "right_hand": "R"}).tolist()
    raw.set_annotations(mne.Annotations(new.cues["onset"], 4, markers)).save(tmp_path / "new_raw.fif")
    return tmp_path / "new_raw.fif"


def test_predict_scores_a_recording_once_its_events_are_named(wavemi, decoder, recording, tmp_path):
    out = tmp_path / "out.csv"
    code, output = wavemi("predict", decoder, recording, "--out", out)
    assert code == 1
    assert "--events MARKER=CLASS" in output
    code, output = wavemi("predict", decoder, recording, "--out", out, "--events", "L=left_hand,R=right_hand")
    table = pd.read_csv(out)
    assert list(table) == list(pd.read_csv(decoder.parent / "predictions.csv"))
    assert len(table) == 24
    accuracy = (table["label"] == table["predicted"]).mean()
    assert accuracy > 0.7
    assert f"Accuracy {accuracy:.3f}" in output


def test_predict_slides_a_window_and_overwrites_only_predictions(wavemi, decoder, recording, tmp_path):
    for _ in range(2):
        assert wavemi("predict", decoder, recording, "--out", tmp_path / "out.csv", "--every", 10)[0] == 0
    table = pd.read_csv(tmp_path / "out.csv")
    assert table[["start", "end"]][:2].to_numpy().tolist() == [[0, 3.5], [10, 13.5]]
    assert table["label"].isna().all()
    assert "left alone" in wavemi("predict", decoder, recording, "--out", recording, "--every", 10)[1]


@pytest.mark.real
def test_a_marker_means_what_it_does_in_that_run(train, real_data):
    data = (
        "data=physionet",
        f"data.root={real_data}",
        "data.download=false",
        "data.subjects=[1]",
        "data.runs=[4]",
    )
    fists_and_feet = next(real_data.rglob("S001R06.edf"))

    def decoder_for(classes):
        return Decoder.load(
            train("experiment=csp_lda", *data, f"data.classes={classes}", "data.channels=cross", "refit=true")
        )

    assert set(decoder_for("[imagery,rest]").prepare(fists_and_feet).table["label"]) == {"imagery", "rest"}
    sides = decoder_for("[left_hand,right_hand]")
    for path, reading in [
        (fists_and_feet, {"unit": "uV"}),
        (str(fists_and_feet).replace(".edf", "*.edf"), {}),
    ]:
        with pytest.raises(InputError, match="no cue of left_hand, right_hand"):
            sides.prepare(path, **reading)


@pytest.mark.real
def test_runs_4_and_8_of_physionet_subject_7_decode_run_12(wavemi, train, real_data, tmp_path):
    data = (
        "data=physionet",
        f"data.root={real_data}",
        "data.download=false",
        "data.subjects=[7]",
        "data.runs=[4,8]",
    )
    folder = train("experiment=csp_lda", *data, "refit=true")
    original = next(real_data.rglob("S007R12.edf"))
    raw = mne.io.read_raw(original, preload=True)
    raw.copy().reorder_channels(raw.ch_names[::-1]).save(tmp_path / "reordered_raw.fif")
    raw.copy().resample(250).save(tmp_path / "faster_raw.fif")
    for path in (original, tmp_path / "reordered_raw.fif", tmp_path / "faster_raw.fif"):
        code, output = wavemi("predict", folder, path, "--out", tmp_path / "out.csv")
        assert code == 0, output
        table = pd.read_csv(tmp_path / "out.csv")
        assert len(table) == 15
        assert (table["label"] == table["predicted"]).mean() >= 0.85
    assert Decoder.load(folder).predict(raw).tolist() == table["predicted"].tolist()
