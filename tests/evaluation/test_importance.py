"""`explain` finds an effect where it was planted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfiltfilt

from wavemi import Trials
from wavemi.data.channels import positions
from wavemi.evaluation import Result
from wavemi.evaluation.importance import _parts
from wavemi.reports.reliance import importance_sentence

NAMES, SFREQ = ["F7", "Fz", "C3", "Cz", "C4", "CP3", "T8"], 100


def planted(folder, electrode="C3", band=(14, 19), seconds=(1, 1.5), size=25):
    """Neighbours share much of their noise. One class has a burst of a rhythm at one electrode."""
    rng, n = np.random.default_rng(0), 120
    distances = np.linalg.norm(positions(NAMES)[:, None] - positions(NAMES), axis=-1)
    signals = 8 * np.exp(-distances / 0.06) @ rng.standard_normal((n, len(NAMES), 2 * SFREQ))
    rhythm = sosfiltfilt(butter(4, band, "bandpass", fs=SFREQ, output="sos"), rng.standard_normal((n, 800)))
    times, labels = np.arange(2 * SFREQ) / SFREQ, rng.permutation(np.arange(n) % 2)
    burst = rhythm[:, 300:500] / rhythm.std() * ((seconds[0] <= times) & (times < seconds[1]))
    signals[:, NAMES.index(electrode)] += size * burst * labels[:, None]
    np.savez(folder / "planted.npz", X=signals, y=np.array(["a", "b"])[labels], sfreq=SFREQ, ch_names=NAMES)
    return "data=files", f"data.path={folder / 'planted.npz'}", "data.tmin=0", "protocol.n_folds=2"


def first(result):
    table = result.importance
    return table.loc[table.groupby("kind")["importance"].idxmax()].set_index("kind")["name"].to_dict()


CNN = ("experiment=superlet_shallow_cnn", "budget=quick")
RESNET = ("experiment=superlet_resnet18", "budget=quick", "features.layout=stacked", "model.weights=none")


@pytest.mark.parametrize(
    "method",
    [
        ("experiment=csp_lda",),
        ("experiment=csp_lda", "alignment=offline"),
        ("experiment=csp_lda", "alignment=online"),
        CNN,
        (*CNN, "spatial=csp"),
        pytest.param(RESNET, marks=pytest.mark.slow),
        pytest.param(("experiment=csp_superlet_resnet", "budget=quick"), marks=pytest.mark.slow),
    ],
    ids=" ".join,
)
def test_the_planted_electrode_band_and_time_rank_first(train, tmp_path, method):
    result = Result.load(train(*planted(tmp_path), *method, "explain=true"))
    assert first(result) == {"electrode": "C3", "band": "13-20 Hz", "time": "1-1.5 s"}
    assert importance_sentence(result).endswith("which looks like motor imagery.")


@pytest.mark.parametrize(
    ("electrode", "band", "source"), [("F7", (1, 3), "the eyes"), ("T8", (33, 42), "the muscles")]
)
def test_eyes_and_muscles_are_named_in_the_terminal_and_the_report(wavemi, tmp_path, electrode, band, source):
    data = planted(tmp_path, electrode, band, seconds=(0, 2))
    method = ("experiment=csp_lda", "preprocess.highpass=0.5", "preprocess.lowpass=null", "explain=true")
    _, output = wavemi("train", *data, *method, f"output_dir={tmp_path / 'run'}")
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    for text in (output, page):
        assert f"relies most on {electrode}" in text
        assert f"more like {source} than like motor imagery" in text
    assert all(f'alt="{title}"' in page for title in ("Electrodes", "Bands", "Times"))


@pytest.mark.parametrize("alignment", ["online", "offline"])
def test_trials_in_blocks_are_explained_as_they_are_at_once(train, tmp_path, monkeypatch, alignment):
    settings = (*planted(tmp_path), "experiment=csp_lda", f"alignment={alignment}", "explain=true")
    at_once = Result.load(train(*settings)).importance
    monkeypatch.setattr("wavemi.evaluation.importance.blocks", lambda _: [slice(25), slice(25, None)])
    pd.testing.assert_frame_equal(Result.load(train(*settings)).importance, at_once, atol=1e-5)


def test_a_model_at_chance_is_not_explained(train, tmp_path):
    result = Result.load(train(*planted(tmp_path, size=0), "experiment=csp_lda", "explain=true"))
    assert "means little" in importance_sentence(result)


@pytest.mark.parametrize(
    "method",
    [
        ("experiment=wavelet_net", "protocol.validation_size=0.2"),
        ("experiment=superlet_shallow_cnn", "features.layout=per_channel", "protocol.split_by=sample"),
        ("experiment=wpd_wnn",),
        ("experiment=wpd_csp_forest",),
    ],
    ids=" ".join,
)
def test_it_changes_no_prediction_and_lists_every_part_for_each_subject(train, method):
    settings = (*method, "budget=smoke", "data.channels=central", "data.tmin=0", "data.tmax=2")
    plain, folder = Result.load(train(*settings)), train(*settings, "explain=true")
    assert plain.importance.empty
    assert Result.load(folder).predictions.equals(plain.predictions)
    table = pd.read_csv(folder / "importance.csv", dtype={"subject": str})
    assert list(table) == ["subject", "kind", "name", "importance"]
    assert np.isfinite(table["importance"]).all()
    assert set(table["subject"]) == set(plain.metrics["by_subject"])
    for _, own in table.groupby("subject"):
        assert list(own["name"][own["kind"] == "electrode"]) == ["C3", "Cz", "C4"]
        assert list(own["name"][own["kind"] == "time"]) == ["0-0.5 s", "0.5-1 s", "1-1.5 s", "1.5-2 s"]


@pytest.mark.parametrize(("tmin", "n_times"), [(0, 400), (-1, 333), (0.5, 60), (0.13, 1201)])
def test_the_bands_and_the_times_each_add_up_to_the_whole_signal(tmin, n_times):
    signals = np.random.default_rng(0).normal(0, 10, (4, 2, n_times))
    trials = replace(Trials.from_arrays(signals, sfreq=SFREQ), tmin=tmin)
    parts = list(_parts(trials, signals))
    for kind in ("band", "time"):
        np.testing.assert_allclose(sum(part for own, _, part in parts if own == kind), signals, atol=1e-9)
    for channel, (_, _, part) in enumerate(parts[:2]):
        np.testing.assert_allclose(part[:, channel], signals[:, channel], atol=1e-4)
