import mne
import numpy as np
import pytest
from builders import noise_trials
from scipy.signal import butter, sosfilt

from wavemi.data import Files, PhysioNet, Preprocess
from wavemi.data.provenance import Provenance
from wavemi.data.sketches import is_among, sketch


def fingerprint(x, sfreq=250):
    return sketch(x[None, None], sfreq, ["C3"], np.arange(1))


def test_a_fingerprint_survives_another_unit_an_offset_and_a_cut():
    x = np.random.default_rng(0).normal(0, 20, 30_000).round()
    known = set(fingerprint(x))
    assert all(is_among(fingerprint(copy), known) for copy in (x * 1e-6, x + 500, x[7001:], x[:20_000]))


@pytest.mark.parametrize("sfreq", [128, 1000])
def test_smooth_recordings_with_the_same_flat_stretch_and_hum_are_not_confused(sfreq):
    noise = np.random.default_rng(0).normal(size=(40, 120 * sfreq))
    signals = sosfilt(butter(4, (8, 13), "band", fs=sfreq, output="sos"), noise)
    signals[:, : 5 * sfreq], signals[:, -5 * sfreq :] = (
        0,
        np.sin(2 * np.pi * 16 * np.arange(5 * sfreq) / sfreq),
    )
    prints = [fingerprint(x, sfreq) for x in signals]
    assert [[is_among(one, set(other)) for other in prints] for one in prints] == np.eye(40).tolist()


def test_stored_fingerprints_keep_their_meaning():
    x = np.sin(np.arange(2000.0) ** 1.5).round(3)
    assert fingerprint(x)[0] == 314601420756627


def test_a_known_recording_gives_its_person_away_under_any_name():
    first = noise_trials(subject="ana", run=np.repeat([1, 2], 12))
    known = Provenance.of(first, np.arange(12))
    same_recording, same_person = known.has_met(noise_trials(subject="x", run=np.repeat([1, 2], 12)))
    assert (same_recording.tolist(), same_person.all()) == ([True] * 12 + [False] * 12, True)
    assert [mask.any() for mask in known.has_met(noise_trials(seed=1, subject="ana"))] == [False, True]
    assert [mask.any() for mask in known.has_met(noise_trials(seed=1, subject="bo"))] == [False, False]


@pytest.mark.real
def test_a_public_recording_is_recognised_through_every_reader(real_data, tmp_path):
    source = PhysioNet(root=str(real_data), subjects=[1], runs=[4, 8], channels="motor", download=False)
    known = Provenance.of(source.load(Preprocess(8, 30, resample=80)))
    paths = {path.stem: path for path in real_data.rglob("S00[12]R*.edf")}
    raw = mne.io.read_raw(paths["S001R04"], verbose="error").pick(["C4..", "C3.."]).crop(20)
    raw.save(tmp_path / "mine_raw.fif", verbose="error")

    def met(path):
        trials = Files(path=path, events={"T1": "left_hand", "T2": "right_hand"}, tmax=3).load()
        return [bool(mask.all()) for mask in known.has_met(trials)]

    assert met(paths["S001R04"]) == met(tmp_path / "mine_raw.fif") == [True, True]
    assert (met(paths["S001R12"]), met(paths["S002R04"])) == ([False, True], [False, False])
