import mne
import numpy as np
import pandas as pd
import pytest

from wavemi.data.raw import read_raw
from wavemi.data.recording import Recording
from wavemi.data.units import MICROVOLTS, to_microvolts
from wavemi.errors import InputError

EEG = np.random.default_rng(0).normal(0, 12, (4, 3000))
CUES = pd.DataFrame({"onset": [1.0], "label": ["a"]})


@pytest.mark.parametrize("assumed", MICROVOLTS)
@pytest.mark.parametrize("real", MICROVOLTS)
def test_a_wrong_claim_is_corrected_with_a_note_unless_it_could_be_true(assumed, real):
    signals, notes = to_microvolts(EEG / MICROVOLTS[real], assumed, None, "x")
    np.testing.assert_allclose(signals, EEG, rtol=1e-5)
    assert len(notes) == (assumed != real)


def test_offsets_drift_flat_channels_and_nan_do_not_mislead():
    messy = np.vstack(
        [EEG + 2e5 + np.linspace(0, 900, 3000), np.zeros((5, 3000)), np.full((1, 3000), np.nan)]
    )
    messy[0, ::7] = np.nan
    signals, notes = to_microvolts(messy * 1e-6, "uV", None, "x")
    np.testing.assert_allclose(signals, messy, rtol=1e-5)
    assert "volts" in notes[0]
    assert to_microvolts(messy, "uV", None, "x")[1] == []


def test_an_unclear_size_is_refused_until_the_unit_is_given():
    with pytest.raises(InputError, match=r"counts.csv.*data.unit"):
        to_microvolts(EEG * 1000, "uV", None, "counts.csv")
    signals, notes = to_microvolts(EEG * 1000, "V", "µV", "counts.csv")
    np.testing.assert_allclose(signals, EEG * 1000, rtol=1e-5)
    assert "too large" in notes[0]
    with pytest.raises(InputError, match="Unknown unit 'tesla'"):
        to_microvolts(EEG, "uV", "tesla", "x")


@pytest.mark.parametrize(("scale", "unit"), [(1e-6, None), (1, None), (1e-12, None), (1, "uV"), (1e-6, "uV")])
def test_from_raw_keeps_the_eeg_in_microvolts(scale, unit):
    info = mne.create_info(["EEG c3", "veog", "Fcz.", "sti"], 100, ["eeg", "eog", "eeg", "stim"])
    info["bads"] = ["Fcz.", "veog"]
    recording = Recording.from_raw(mne.io.RawArray(EEG * scale, info, verbose="error"), "x", CUES, unit)
    assert (recording.ch_names, recording.bads) == (("C3", "FCz"), ("FCz",))
    np.testing.assert_allclose(recording.signals[0], EEG[[0, 2]], rtol=1e-5)


@pytest.mark.real
def test_biosigs_sample_is_in_microvolts_though_mne_says_volts(real_data):
    raw = read_raw(real_data / "recordings" / "graz_left_right.gdf")
    np.testing.assert_allclose(Recording.from_raw(raw, "x", CUES).signals[0], raw.get_data(), rtol=1e-6)
