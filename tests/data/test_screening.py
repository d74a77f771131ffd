"""One bad trial, or an amplifier's offset, must not spoil a score."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import csp_decoder, noise_trials, save_trials

from wavemi import Decoder, InputError, MethodClassifier
from wavemi.data import Files, Preprocess, Simulated, TrialsDataModule
from wavemi.data.epoching import collect_trials
from wavemi.data.screening import outliers, screen, sound_trials
from wavemi.data.trials import Origin
from wavemi.evaluation import Protocol, Result
from wavemi.experiment import Experiment
from wavemi.features import Images
from wavemi.models import EstimatorClassifier
from wavemi.transforms import Superlet

SOURCE = Simulated(n_subjects=1, n_sessions=1, n_runs=1, n_trials=48, channels="cross", effect=1.4)
RAW, BAND = SOURCE.load(), SOURCE.load(Preprocess(8, 30))
OFFSETS = np.float32([[12_000], [-6_000], [20_000], [4_000], [-16_000]])

FAULTS = {
    "zero": lambda x: x.fill(0),
    "constant": lambda x: x.fill(187_500),
    "nan": lambda x: x.fill(np.nan),
    "nearly all nan": lambda x: x[:, 10:].fill(np.nan),
    "huge sample": lambda x: x[1, 300:301].fill(1e30),
    "huge sample that is a voltage": lambda x: x[1, 300:301].fill(9e5),
    "in volts": lambda x: np.multiply(x, 1e-6, out=x),
    "in nanovolts": lambda x: np.multiply(x, 1e3, out=x),
}


def spoilt(trials, fault, rows=(3,)):
    signals = trials.signals.copy()
    for row in rows:
        fault(signals[row])
    return replace(trials, signals=signals)


def scaled(trials, gain, row=3):
    return spoilt(trials, lambda x: np.multiply(x, gain, out=x), [row])


def predictions(trials, decoder=None):
    return Experiment(trials, decoder or csp_decoder(), Protocol(n_folds=3)).run().predictions


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_trial_in_a_file_is_left_out_and_named(fault, tmp_path):
    path = save_trials(tmp_path / "day1.npz", spoilt(RAW, FAULTS[fault], [3, 7]))
    found = Files(path=path).load(Preprocess(8, 30))
    whole = Files(path=save_trials(tmp_path / "whole.npz", RAW)).load(Preprocess(8, 30))
    np.testing.assert_array_equal(found.signals, np.delete(whole.signals, [3, 7], axis=0))
    assert found.origin.notes == (
        "Left out of training and scoring, as they hold no signal or an impossible one: "
        "trial 4, 8 of day1.npz.",
    )


@pytest.mark.parametrize("fault", ["zero", "nan", "huge sample"])
def test_a_bad_stretch_of_a_continuous_recording_costs_only_its_own_trial(fault):
    def cut(recording):
        settings = dict.fromkeys(["classes", "channels", "tmin", "tmax"])
        return collect_trials([recording], preprocess=Preprocess(8, 30), origin=Origin(), **settings)

    recording = next(SOURCE.recordings())
    whole, start = cut(recording), round(recording.cues["onset"][3] * 128)
    FAULTS[fault](recording.signals[0, :, start : start + 512])
    np.testing.assert_allclose(cut(recording).signals, np.delete(whole.signals, 3, axis=0), atol=1e-3)


@pytest.mark.parametrize("fault", FAULTS)
def test_in_python_a_bad_trial_changes_nothing_but_is_named(fault, caplog):
    bad, without = spoilt(BAND, FAULTS[fault]), BAND[np.arange(48) != 3]
    pd.testing.assert_frame_equal(predictions(bad), predictions(without))
    assert "trial 4 of simulated subject 1" in caplog.text
    caplog.clear()
    np.testing.assert_array_equal(
        csp_decoder().fit(bad).features.csp_.filters_, csp_decoder().fit(without).features.csp_.filters_
    )
    assert "trial 4 of simulated subject 1" in caplog.text


def test_a_datamodule_and_a_classifier_leave_it_out_too(caplog):
    bad, rows = spoilt(BAND, FAULTS["nan"], [3, 40]), np.arange(48)
    data = TrialsDataModule(scaled(bad, 20, row=5), split=(rows[:30], rows[30:36], rows[36:]))
    data.setup()
    assert set(rows) - {row for side in data.sides.values() for row in side.trial_index} == {3, 5, 40}

    def fitted(trials):
        return MethodClassifier(sfreq=128).fit(trials.signals, trials.labels).decoder_.features.csp_.filters_

    caplog.clear()
    np.testing.assert_array_equal(fitted(bad), fitted(BAND[~np.isin(rows, [3, 40])]))
    assert "trial 4, 41 of X" in caplog.text


@pytest.mark.parametrize("alignment", ["none", "online", "offline"])
@pytest.mark.parametrize("gain", [0.02, 6, 50])
def test_a_trial_that_is_merely_strong_or_faint_is_tested_and_wrecks_no_fit(alignment, gain, caplog):
    decoder = csp_decoder(alignment=alignment)
    usual, found = predictions(BAND, decoder), predictions(scaled(BAND, gain), decoder)
    assert len(found) == 48
    assert (found["predicted"] == usual["predicted"]).drop(3).mean() > 0.9
    assert "Left out of training, but still tested" in caplog.text
    assert "trial 4 of simulated" in caplog.text


def test_a_strong_validation_trial_does_not_stop_a_network():
    validation = scaled(BAND[36:], 30)
    seen = []

    class Spy(EstimatorClassifier):
        def fit(self, train, validation, options):
            seen.append(validation.trial_index.tolist())
            return super().fit(train, validation, options)

    Decoder(Spy(csp_decoder().classifier.estimator), features=csp_decoder().features).fit(
        BAND[:36], validation
    )
    assert seen == [[0, 1, 2, *range(4, 12)]]


@pytest.mark.parametrize("column", ["label", "subject", "session"])
def test_a_whole_class_person_or_day_may_be_stronger(column):
    is_loud = np.arange(48) >= 42
    trials = noise_trials(48)
    trials = replace(trials, signals=trials.signals * np.where(is_loud, 20, 1)[:, None, None])
    assert outliers(trials, np.arange(48)).tolist() == [*range(42, 48)]
    table = trials.table.assign(**{column: np.where(is_loud, "left", "right")})
    assert not len(outliers(replace(trials, table=table), np.arange(48)))


def test_screening_twice_changes_nothing():
    gains = np.float32([1, 1, 30, 30, 2000, 2000, 2000, 2500, 0.35, 1e6])
    trials = noise_trials(10)
    once = sound_trials(replace(trials, signals=(trials.signals + 900) * gains[:, None, None]))
    twice = sound_trials(once)
    np.testing.assert_array_equal(twice.signals, once.signals)
    assert (twice.origin, 1 < len(once) < 10) == (once.origin, True)


def test_a_class_without_a_sound_trial_is_refused():
    with pytest.raises(InputError, match=r"No trial of left is left.*no signal"):
        sound_trials(spoilt(noise_trials(6), FAULTS["zero"], [0, 2, 4]))


def test_flat_channels_and_a_wrong_unit_are_named_for_trials_from_an_array():
    trials = noise_trials(ch_names=["C3", "Cz", "C4"])
    trials.signals[:, 0], trials.signals[5, 2] = 7, 0
    assert screen(replace(trials, signals=trials.signals * 1e-6), "")[0].origin.notes == (
        "The signals vary by about 6.9e-06, which is not the size of EEG in microvolts.",
        "Flat channels: C3.",
        "Channels that are flat in some trials: C4.",
    )


def image_decoder():
    classifier, superlet = csp_decoder().classifier, Superlet(128, [11, 22], stride=128)
    return Decoder(classifier, transform=superlet, features=Images())


def test_offsets_are_removed_and_named(caplog):
    centred = replace(RAW, signals=RAW.signals - RAW.signals.mean(axis=-1, keepdims=True))
    expected = predictions(centred, image_decoder())
    assert not caplog.messages
    found = predictions(replace(RAW, signals=RAW.signals + OFFSETS), image_decoder())
    np.testing.assert_allclose(found["p_left_hand"], expected["p_left_hand"], atol=0.01)
    assert "each trial's mean is subtracted" in caplog.text


def test_only_the_runs_with_an_offset_lose_their_means():
    trials = noise_trials(8, run=[1] * 4 + [2] * 4)
    moved = trials.signals + np.float32([200] * 4 + [300] * 4)[:, None, None]
    found = sound_trials(replace(trials, signals=moved)).signals
    np.testing.assert_array_equal(found[:4], moved[:4])
    np.testing.assert_allclose(found[4:].mean(axis=-1), 0, atol=1e-3)


@pytest.mark.parametrize(("in_training", "later"), [(1, 1), (1, 0.01), (0, 1)])
def test_a_saved_decoder_treats_offsets_alike_in_a_file_and_live(in_training, later, tmp_path):
    image_decoder().fit(replace(RAW, signals=RAW.signals + in_training * OFFSETS)).save(tmp_path)
    decoder = Decoder.load(tmp_path)
    centred = replace(RAW, signals=RAW.signals - RAW.signals.mean(axis=-1, keepdims=True))
    expected, moved = decoder.predict_proba(centred), replace(RAW, signals=RAW.signals + later * OFFSETS)
    np.testing.assert_allclose(decoder.predict_proba(moved), expected, atol=0.01)
    live = decoder.stream(sfreq=128, ch_names=RAW.ch_names).push(moved.signals[0])
    np.testing.assert_allclose(live.probabilities, expected[:1], atol=0.01)


def test_a_decoder_from_before_keeps_the_offsets_that_it_was_trained_with_and_says_so(caplog):
    decoder, moved = image_decoder().fit(RAW), replace(RAW, signals=RAW.signals + OFFSETS)
    decoder.intake = type(decoder.intake)(RAW.ch_names, RAW.class_names, 128, 0, 4)
    np.testing.assert_array_equal(decoder.prepare(moved).signals, moved.signals)
    decoder.predict(moved)
    decoder.stream(sfreq=128, ch_names=RAW.ch_names).push(moved.signals[0])
    assert caplog.text.count("large offsets, which can cost accuracy") == 2


@pytest.mark.real
def test_a_public_dataset_keeps_its_offsets(real_data):
    from wavemi.data import PhysioNet

    trials = PhysioNet(root=real_data, subjects=[1], runs=[4], channels="cross", download=False).load()
    moved = replace(trials, signals=trials.signals + OFFSETS)
    np.testing.assert_array_equal(sound_trials(moved).signals, moved.signals)
    assert Decoder.fit(csp_decoder(), trials).intake.offsets == "auto"


@pytest.mark.real
@pytest.mark.parametrize(("fault", "rows"), [("zero", [3]), ("nan", [3, 50, 90]), ("huge sample", [3])])
def test_a_real_recording_keeps_its_score(fault, rows, real_data, train, wavemi, tmp_path):
    content = dict(np.load(real_data / "labs/gtec/1.npz"))
    content["X"] = content["X"].astype(np.float32)
    for row in rows:
        FAULTS[fault](content["X"][row])
    np.savez(path := tmp_path / "1.npz", **content)
    metrics = Result.load(train("experiment=csp_lda", "data=files", f"data.path={path}")).metrics
    assert (metrics["n_trials"], metrics["accuracy"] > 0.85) == (128 - len(rows), True)
    assert "no signal or an impossible one: trial 4" in wavemi("inspect", path)[1]


@pytest.mark.parametrize("n_offset", [1, 20])
def test_an_offset_in_some_trials_of_a_run_is_removed_too(n_offset):
    moved = RAW.signals + (np.arange(48) < n_offset)[:, None, None] * OFFSETS
    found = sound_trials(replace(RAW, signals=moved))
    np.testing.assert_allclose(found.signals[:n_offset].mean(axis=-1), 0, atol=0.01)
    np.testing.assert_array_equal(found.signals[n_offset:], RAW.signals[n_offset:])
    assert "large offsets" in " ".join(found.origin.notes)


def test_the_good_trials_are_kept_when_most_hold_only_an_amplifiers_noise():
    is_unplugged = np.arange(48) < 30
    signals = RAW.signals * np.where(is_unplugged, np.float32(1e-3), np.float32(1))[:, None, None]
    np.testing.assert_array_equal(screen(replace(RAW, signals=signals), "Left out")[1], ~is_unplugged)
