"""The lean to one class is removed without labels, from a session's earlier trials alone."""

from dataclasses import replace

import numpy as np
import pytest
from builders import csp_decoder, noise_trials
from scipy.special import softmax

from wavemi import Decoder, InputError
from wavemi.data import Alignment, Files, Segments, Simulated
from wavemi.evaluation import Result

HANDS = ["left_hand", "right_hand"]
SIMULATED = ["experiment=wavelet_transfer", "data.n_subjects=1", "data.n_trials=12", "report=false"]


def leaning(**options):
    """A person whose mu rhythm is always stronger on the left, and whose beta is on the right."""
    trials = Simulated(n_subjects=1, n_sessions=1, n_runs=4, effect=1.5, channels="central", **options).load()
    random, times = np.random.default_rng(0), np.arange(trials.n_times) / trials.sfreq
    for channel, hz in (("C3", 12), ("C4", 29)):
        phases = random.uniform(0, 2 * np.pi, (len(trials), 1))
        trials.signals[:, trials.ch_names.index(channel)] += 12 * np.sin(2 * np.pi * hz * times + phases)
    return trials


def pretrained(remove_lean):
    decoder = Decoder.load("pretrained")
    decoder.alignment.remove_lean = remove_lean
    return decoder


def test_the_pretrained_decoder_loses_a_planted_lean():
    trials = leaning()
    before, after = pretrained(False).predict(trials), Decoder.load("pretrained").predict(trials)
    assert np.mean(before == "right_hand") < 0.2
    assert 0.4 < np.mean(after == "right_hand") < 0.6
    assert np.mean(after == trials.table["label"]) > np.mean(before == trials.table["label"]) + 0.15


def test_it_subtracts_the_mean_logit_of_each_sessions_earlier_trials():
    trials = leaning()[:24]
    trials = replace(trials, table=trials.table.assign(session=np.tile(["1", "2"], 12)))
    logits = np.log(pretrained(False).predict_proba(trials))[1::2]
    expected = softmax(logits - (logits.cumsum(axis=0) - logits) / (np.arange(12)[:, None] + 4), axis=1)
    np.testing.assert_allclose(pretrained(True).predict_proba(trials)[1::2], expected, atol=1e-6)


@pytest.mark.parametrize("prior", [0, 4])
def test_it_carries_over_calls_until_a_reset_and_is_saved(tmp_path, prior):
    trials, alignment = noise_trials(), Alignment("online", prior, remove_lean=True)
    csp_decoder(alignment=alignment, segments=Segments(0.5)).fit(trials[:12]).save(tmp_path)
    decoder = Decoder.load(tmp_path)
    at_once = decoder.predict_proba(trials[12:])
    decoder.reset()
    one_by_one = np.concatenate([decoder.predict_proba(trials[[row]]) for row in range(12, 24)])
    np.testing.assert_allclose(one_by_one, at_once, atol=1e-4)
    decoder.reset()
    decoder.alignment.remove_lean = False
    plain = decoder.predict_proba(trials[12:])
    np.testing.assert_allclose(plain[0], at_once[0])
    assert abs(plain - at_once).max() > 1e-3


@pytest.mark.parametrize("tune", ["true", "false"])
def test_a_run_names_it_and_can_do_without(wavemi, tmp_path, tune):
    results = {}
    for choice in ("true", "false"):
        setting = ["remove_lean=false"] if choice == "false" else []
        code, output = wavemi(
            "train", *SIMULATED, f"tune={tune}", *setting, f"output_dir={tmp_path / choice}"
        )
        assert (code, "lean removed" in output) == (0, choice == "true"), output
        results[choice] = Result.load(tmp_path / choice).predictions["p_left_hand"]
    assert results["true"][0] == pytest.approx(results["false"][0])
    assert abs(results["true"] - results["false"]).max() > 0.01


def test_classes_in_blocks_get_a_warning_whose_advice_works(wavemi, tmp_path):
    trials = leaning()
    for name, rows in (("mixed", slice(None)), ("blocks", np.argsort(trials.labels, kind="stable"))):
        arrays = {"X": trials.signals[rows], "y": trials.table["label"].to_numpy(str)[rows]}
        np.savez(tmp_path / name, **arrays, sfreq=trials.sfreq, ch_names=trials.ch_names)
    predict = ("predict", "pretrained", "--out", tmp_path / "p.csv")
    assert "Up to 48 trials in a row" in wavemi(*predict, tmp_path / "blocks.npz")[1]
    code, output = wavemi(*predict, tmp_path / "blocks.npz", "--keep-lean")
    assert (code, "in a row" in output, "lean removed" in output) == (0, False, False)
    code, output = wavemi(*predict, tmp_path / "mixed.npz")
    assert (code, "in a row" in output, "lean removed" in output) == (0, False, True)
    assert "do not occur" not in output  # PhysioNet's markers, which nobody asked for
    settings = ("data=files", f"data.path={tmp_path / 'blocks.npz'}", "protocol.split_by=trial", "tune=false")
    output = wavemi("train", "experiment=wavelet_transfer", *settings, f"output_dir={tmp_path / 'run'}")[1]
    assert "Up to 48 trials in a row" in output


def test_it_goes_with_online_alignment_alone(train):
    assert not Result.load(train(*SIMULATED, "tune=true", "alignment=offline")).info.remove_lean
    with pytest.raises(InputError, match="remove_lean=true needs alignment=online"):
        Alignment("offline", remove_lean=True)


@pytest.mark.real
def test_other_labs_people_are_decoded_and_get_both_hands(real_data):
    accuracies, names = [], "riken/1 riken/3 riken/4 riken/7 three_classes/1 gtec/1 students_a/2"
    for name in names.split():
        trials = Files(path=real_data / f"labs/{name}.npz", classes=HANDS, tmin=0).load()
        answers = Decoder.load("pretrained").predict(trials)
        assert 0.35 <= np.mean(answers == "left_hand") <= 0.65
        accuracies.append(np.mean(answers == trials.table["label"]))
    assert np.mean(accuracies) > 0.76
