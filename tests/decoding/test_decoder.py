import hashlib
import json
import sys
from dataclasses import dataclass, replace

import mne
import numpy as np
import pytest
import skops.io
from builders import csp_decoder
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from wavemi import Decoder, InputError, Trials
from wavemi.data import Alignment, Preprocess, Simulated
from wavemi.features import Features
from wavemi.models import EstimatorClassifier

SOURCE = Simulated(n_subjects=1, n_runs=2, n_trials=16, effect=1.3)


@dataclass
class LogVariance(Features):
    def summarise(self, signals, transform):
        return signals.var(-1).log()


@pytest.fixture(scope="module")
def raw_trials():
    return SOURCE.load()[32:]


@pytest.fixture(scope="module")
def decoder():
    preprocess = Preprocess(highpass=8, lowpass=30, reference="average")
    return csp_decoder().fit(replace(SOURCE, channels="cross", tmin=0.5).load(preprocess)[:32])


@pytest.fixture
def saved(decoder, tmp_path):
    decoder.save(tmp_path / "decoder")
    return tmp_path / "decoder"


def edit(folder, change):
    index = json.loads((folder / "decoder.json").read_text())
    change(index)
    (folder / "decoder.json").write_text(json.dumps(index))


def test_new_trials_get_the_training_trials_cleaning_window_and_channels(decoder, raw_trials):
    prepared = decoder.prepare(raw_trials)
    cleaned = replace(SOURCE, channels="cross", tmin=0.5).load(decoder.intake.preprocess)[32:]
    np.testing.assert_allclose(prepared.signals[..., :-64], cleaned.signals[..., :-64], atol=0.2)
    assert decoder.prepare(cleaned).signals.tobytes() == cleaned.signals.tobytes()
    assert np.mean(decoder.predict(raw_trials) == raw_trials.table["label"]) > 0.8


def test_epochs_may_have_another_channel_order_rate_and_labels(decoder, raw_trials):
    epochs = raw_trials.to_epochs().reorder_channels(raw_trials.ch_names[::-1]).resample(200, verbose="error")
    epochs.metadata, epochs.event_id = None, {f"cue {code}": code for code in epochs.event_id.values()}
    np.testing.assert_allclose(decoder.predict_proba(epochs), decoder.predict_proba(raw_trials), atol=0.05)


def test_epochs_of_a_class_that_the_decoder_lacks_are_decoded_too(decoder):
    epochs = replace(SOURCE, classes=["left_hand", "feet"]).load().to_epochs()
    assert len(decoder.predict_proba(epochs, events={"left_hand": "left_hand"})) == len(epochs)


def test_labels_play_no_part(decoder, raw_trials):
    unlabelled = Trials.from_arrays(raw_trials.signals, sfreq=128, ch_names=raw_trials.ch_names)
    np.testing.assert_array_equal(decoder.predict_proba(unlabelled), decoder.predict_proba(raw_trials))


def test_a_window_slides_over_a_continuous_recording(decoder):
    recording = next(SOURCE.recordings())
    raw = mne.io.RawArray(
        recording.signals[0, :, :2560] * 1e-6, mne.create_info(list(recording.ch_names), 128, "eeg")
    )
    windows = decoder.prepare(raw, every=1.5)
    np.testing.assert_allclose(windows.table["onset"] + windows.tmin, np.arange(0, 16.6, 1.5))
    with pytest.raises(InputError, match="--every"):
        decoder.predict(raw)


def test_what_is_missing_is_named(decoder, raw_trials):
    with pytest.raises(InputError, match="Missing channel Fp1"):
        decoder.predict(raw_trials.pick(raw_trials.ch_names[1:]))
    with pytest.raises(InputError, match=r"0\.5 to 4 s"):
        decoder.predict(replace(raw_trials, signals=raw_trials.signals[..., :256]))
    with pytest.raises(InputError, match="from_arrays"):
        decoder.predict(raw_trials.signals)
    with pytest.raises(InputError, match="not fitted"):
        csp_decoder().predict(raw_trials)


def test_under_online_alignment_no_later_trial_changes_an_earlier_prediction(trials, tmp_path):
    csp_decoder(alignment="online").fit(trials[:32]).save(tmp_path / "decoder")
    decoder, session = Decoder.load(tmp_path), trials[32:64]
    whole = decoder.predict_proba(session)
    decoder.reset()
    changed = replace(session, signals=np.concatenate([session.signals[:10], 9 * session.signals[10:]]))
    np.testing.assert_array_equal(decoder.predict_proba(changed)[:10], whole[:10])
    decoder.reset()
    np.testing.assert_allclose(
        np.vstack([decoder.predict_proba(session[i]) for i in range(32)]), whole, atol=1e-5
    )


def test_offline_alignment_undoes_a_sessions_change_of_gain(trials):
    decoder, session = csp_decoder(alignment="offline").fit(trials[:32]), trials[32:64]
    louder = replace(session, signals=5 * session.signals)
    np.testing.assert_allclose(decoder.predict_proba(louder), decoder.predict_proba(session), atol=1e-4)


@pytest.mark.parametrize("mode", ["online", "offline"])
def test_features_and_classifier_are_fitted_on_aligned_trials(trials, mode):
    decoder, aligned = csp_decoder(alignment=mode).fit(trials), csp_decoder().fit(Alignment().offline(trials))
    np.testing.assert_allclose(decoder.features.csp_.filters_, aligned.features.csp_.filters_, atol=1e-5)
    np.testing.assert_allclose(decoder.classifier.fitted_.coef_, aligned.classifier.fitted_.coef_, atol=1e-4)


def test_online_alignment_warns_of_trials_that_it_has_seen_until_it_is_reset(trials, caplog):
    decoder = csp_decoder(alignment="online").fit(trials[:32])
    first = decoder.predict_proba(trials[32:48])
    decoder.predict_proba(trials[48])
    assert not caplog.messages
    assert not np.allclose(decoder.predict_proba(trials[47:50])[0], first[-1])
    assert "Call reset()" in caplog.messages[0]
    decoder.reset()
    np.testing.assert_array_equal(decoder.predict_proba(trials[32:48]), first)
    assert len(caplog.messages) == 1


def test_offline_alignment_warns_of_a_call_with_few_trials_of_a_session(trials, caplog, tmp_path):
    csp_decoder(alignment="offline").fit(trials[:32]).save(tmp_path / "decoder")
    decoder = Decoder.load(tmp_path)
    for same in (trials[32:42], trials[32:42]):
        decoder.predict_proba(same)
    csp_decoder().fit(trials).predict_proba(trials[0])
    assert not caplog.messages
    for uneven in (
        trials[:33],
        trials[np.r_[:32, 64]],
    ):  # one trial of another session, or of another subject
        decoder.predict_proba(uneven)
    assert ["has only 1." in message for message in caplog.messages] == [True, True]


def test_a_class_that_is_not_on_the_list_is_not_imported(saved):
    edit(
        saved,
        lambda index: index["content"]["mapping"]["steps"]["mapping"]["features"].update({"class": "this.s"}),
    )
    with pytest.raises(InputError, match=r"this\.s, which is not on wavemi's list"):
        Decoder.load(saved)
    assert "this" not in sys.modules


def test_a_stranger_among_the_estimators_is_refused(saved):
    data = skops.io.dumps([LogVariance()])
    (saved / "estimators.skops").write_bytes(data)
    edit(saved, lambda index: index["sha256"].update({"estimators.skops": hashlib.sha256(data).hexdigest()}))
    with pytest.raises(InputError, match="LogVariance, which is not on wavemi's list"):
        Decoder.load(saved)


def test_a_class_of_ones_own_loads_when_it_is_trusted(trials, tmp_path):
    decoder = Decoder(EstimatorClassifier(LinearDiscriminantAnalysis()), features=LogVariance()).fit(trials)
    decoder.save(tmp_path / "own")
    loaded = Decoder.load(tmp_path / "own", trusted=[LogVariance])
    np.testing.assert_array_equal(loaded.predict_proba(trials), decoder.predict_proba(trials))


@pytest.mark.parametrize("name", ["decoder.json", "tensors.safetensors", "estimators.skops"])
def test_a_damaged_file_is_named_as_such(saved, name):
    (saved / name).write_bytes((saved / name).read_bytes()[:-5])
    with pytest.raises(InputError, match="damaged"):
        Decoder.load(saved)


def test_parts_that_do_not_fit_together_are_noticed_on_loading(saved):
    edit(saved, lambda index: index["content"]["mapping"]["intake"]["settings"]["class_names"].append("feet"))
    with pytest.raises(InputError, match="class names do not match"):
        Decoder.load(saved)


def test_a_newer_format_asks_for_an_upgrade(saved):
    edit(saved, lambda index: index.update(format_version=2))
    with pytest.raises(InputError, match="Upgrade wavemi"):
        Decoder.load(saved)


def test_saving_replaces_only_a_decoder(decoder, saved, tmp_path):
    decoder.save(saved)
    with pytest.raises(InputError, match="left alone"):
        decoder.save(tmp_path)
    assert Decoder.load(saved).class_names == ("left_hand", "right_hand")


def test_a_decoder_that_another_scikit_learn_cannot_run_names_both_versions(trials, tmp_path, monkeypatch):
    csp_decoder().fit(trials).save(tmp_path)
    monkeypatch.setattr("wavemi.decoding.storage.version", lambda _: "0.1")
    monkeypatch.setattr("sklearn.discriminant_analysis.LinearDiscriminantAnalysis.predict_proba", None)
    with pytest.raises(InputError, match=r"saved with scikit-learn 1\..* does not work with 0\.1"):
        Decoder.load(tmp_path)
