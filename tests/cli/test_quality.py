"""`wavemi quality` finds planted faults, and leaves sound recordings alone."""

import json
import re
import shlex
from dataclasses import replace

import mne
import numpy as np
import pytest

from wavemi.data import Files, Simulated
from wavemi.evaluation.quality.electrodes import examine
from wavemi.evaluation.quality.findings import assess
from wavemi.evaluation.quality.people import gather

HANDS = {"left_hand": "right_hand", "right_hand": "left_hand"}
CLEAR = [f"riken/{n}" for n in (1, 3, 4, 7)] + ["three_classes/1", "gtec/1", "students_a/2"]


@pytest.fixture(scope="module")
def sound():
    (recording,) = Simulated(n_subjects=1, n_sessions=1, n_runs=1, n_trials=60, effect=1.5).recordings()
    return recording.pick("motor_core")


def judged(recording, **settings):
    (person,), _ = gather([recording], Files(**settings))
    return assess(person)


def said(recording, **settings):
    findings = judged(recording, **settings).findings
    return {key: " ".join(text for own, text in findings if own == key) for key, _ in findings}


def with_cues(recording, **columns):
    return replace(recording, cues=recording.cues.assign(**columns))


def save(recording, path):
    info = mne.create_info(list(recording.ch_names), recording.sfreq, "eeg")
    raw = mne.io.RawArray(recording.signals[0] * 1e-6, info, verbose="error")
    raw.set_annotations(mne.Annotations(recording.cues["onset"], 0, list(recording.cues["label"])))
    raw.save(path, verbose="error")
    return path


def test_a_sound_recording_has_no_finding_and_its_rhythm_is_placed(sound):
    found = judged(sound)
    assert found.findings == found.remarks == []
    side = "[13]" if "in right_hand" in found.rhythm else "[24]"
    assert re.search(rf"at \w+{side}, in (mu|beta) .* lower than before the cue", found.rhythm)


def hum(x, frequency):
    return np.sin(2 * np.pi * frequency * np.arange(x.shape[-1]) / 128)


def in_a_third(x, values):
    return np.where(np.arange(x.shape[-1]) < x.shape[-1] / 3, values, x)


NOISE = np.random.default_rng(0).standard_normal


@pytest.mark.parametrize("channels", ["motor_core", ["C3", "C4"]])
@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        (lambda x, _: 0 * x + 187500, "bad_electrode", "flat at C3;"),
        (lambda x, _: np.nan * x, "bad_electrode", "flat at C3;"),
        (lambda x, _: x.clip(-x.std(), x.std()), "bad_electrode", "limit at C3;"),
        (lambda x, _: in_a_third(x, 3000), "bad_electrode", "limit at C3;"),
        (lambda x, _: x + 60 * NOISE(x.shape), "bad_electrode", "noisier at C3 than"),
        (lambda x, _: in_a_third(x, 200 * NOISE(x.shape)), "bad_electrode", "noisier at C3 than"),
        (lambda x, c4: c4 + 0.3 * NOISE(x.shape), "bad_electrode", "C3-C4 are bridged"),
        (lambda x, _: x + 30 * hum(x, 60), "mains", "60 Hz mains is far stronger at C3 than"),
    ],
)
def test_a_fault_is_pinned_on_its_electrode_alone(sound, channels, change, key, words):
    recording = sound.pick(channels)
    signals, (c3, c4) = recording.signals.copy(), map(recording.ch_names.index, ("C3", "C4"))
    signals[0, c3] = change(signals[0, c3], signals[0, c4])
    findings = judged(replace(recording, signals=signals)).findings
    ((found, sentence),) = [pair for pair in findings if pair[0] in ("bad_electrode", "mains")]
    assert found == key
    assert words in sentence


def test_strong_mains_is_measured(sound):
    found = said(replace(sound, signals=sound.signals + 20 * np.sqrt(2) * hum(sound.signals, 50)))
    assert list(found) == ["mains"]
    assert "50 Hz mains is strong, at 20 microvolts" in found["mains"]


@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        (lambda r: with_cues(r, label=r.cues["label"].map(HANDS)), "reversed", "look reversed"),
        (lambda r: with_cues(r, onset=r.cues["onset"] + 2), "timing", "before the cue"),
    ],
)
def test_advice_from_the_labels_says_what_it_costs(sound, change, key, words):
    sentence = said(change(sound), tmax=2)[key]
    assert words in sentence
    assert sentence.endswith("no longer a clean test.")


def test_a_difference_after_the_window_names_the_window_to_try(sound):
    found = said(with_cues(sound, onset=sound.cues["onset"] - 1.5), tmax=1.5)
    assert "try data.tmin=1.5 data.tmax=" in found["timing"]


def test_blocks_and_too_few_trials_are_found(sound):
    assert "blocks of about 10 trials" in said(with_cues(sound, label=np.repeat([*HANDS] * 3, 10)))["blocks"]
    assert "few_trials" in said(replace(sound, cues=sound.cues[:24]))
    assert list(said(replace(sound, cues=sound.cues[:3]))) == ["few_trials"]
    assert "All trials are of rest" in said(with_cues(sound, label="rest"))["few_trials"]


def test_noise_has_no_rhythm_and_shuffled_labels_have_no_difference(sound):
    random = np.random.default_rng(0)
    assert list(said(replace(sound, signals=random.normal(0, 10, sound.signals.shape)))) == ["no_rhythm"]
    assert list(said(with_cues(sound, label=random.permutation(sound.cues["label"])))) == ["no_difference"]


def test_a_recording_that_ends_with_its_last_trial_has_all_its_trials(sound):
    cues = sound.cues.groupby("label").head(20)
    end = round((cues["onset"].max() + 4) * sound.sfreq) + 2
    short = replace(sound, cues=cues, signals=sound.signals[..., :end])
    assert "few_trials" not in said(short)
    assert "With 19 trials" in said(replace(short, signals=short.signals[..., :-64]))["few_trials"]


@pytest.mark.parametrize(("limb", "is_judged"), [("hand", True), ("foot", False)])
def test_only_hands_can_look_reversed(sound, limb, is_judged):
    labels = sound.cues["label"].map({"left_hand": f"{limb}_right", "right_hand": f"{limb}_left"})
    assert ("reversed" in said(with_cues(sound, label=labels))) == is_judged


@pytest.mark.slow
def test_shuffled_labels_rarely_look_reversed_or_mistimed(sound):
    random, few = np.random.default_rng(0), sound.pick("central")
    found = [
        said(with_cues(few, label=random.permutation(sound.cues["label"])), tmin=0.5) for _ in range(200)
    ]
    for key in ("reversed", "timing", "blocks"):
        assert sum(key in own for own in found) <= 10


def test_the_command_writes_its_findings_and_a_page(wavemi, sound, tmp_path):
    signals = sound.signals.copy()
    signals[0, 0] = 0
    names = {"left_hand": "<b>right_hand", "right_hand": "$x$"}
    path = save(
        with_cues(replace(sound, signals=signals), label=sound.cues["label"].map(names)),
        tmp_path / "a_raw.fif",
    )
    for _ in range(2):  # its own folder may be written again
        code, output = wavemi("quality", path, "data.tmax=3", "--out", tmp_path / "q")
        assert code == 0, output
    content = json.loads((tmp_path / "q/quality.json").read_text(encoding="utf-8"))
    (finding,) = content["findings"]
    assert (content["format_version"], finding["key"], finding["subject"]) == (1, "bad_electrode", "1")
    page = (tmp_path / "q/report.html").read_text(encoding="utf-8")
    assert finding["sentence"] in output
    assert "flat at FC3;" in page
    assert "The window is 0 to 3 s." in page
    assert page.count("<img") == 4
    assert "<b>" not in page


def test_a_file_without_cues_gets_its_electrodes_judged(wavemi, sound, tmp_path):
    path = save(
        replace(sound, cues=sound.cues[:0], signals=sound.signals + 50 * hum(sound.signals, 50)),
        tmp_path / "a_raw.fif",
    )
    code, output = wavemi("quality", path, "--out", tmp_path / "q")
    assert code == 0, output
    assert "mains is strong" in output
    assert "only the electrodes were judged" in output


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["data.classes=[feet,left_hand]"], "feet"),
        (["data.channels=[Oz]"], "Missing channel Oz"),
        (["data.tmin=3", "data.tmax=2"], "data.tmin"),
        (["data.tmax=soon"], "data.tmax"),
    ],
)
def test_a_wrong_setting_is_named(wavemi, sound, tmp_path, words, cause):
    code, output = wavemi("quality", save(sound, tmp_path / "a_raw.fif"), *words, "--out", tmp_path / "q")
    assert code == 1
    assert cause in output
    assert not (tmp_path / "q").exists()


def test_another_folder_is_left_alone(wavemi, sound, tmp_path):
    code, output = wavemi("quality", save(sound, tmp_path / "a_raw.fif"), "--out", tmp_path)
    assert code == 1
    assert "left alone" in output


def test_a_run_at_chance_prints_a_quality_command_that_works(wavemi, sound, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = ["experiment=csp_lda", "data=files", "data.events={left_hand:l,right_hand:r}", "report=false"]
    noise = replace(sound, signals=np.random.default_rng(0).normal(0, 10, sound.signals.shape))
    outputs = [
        wavemi("train", *settings, f"data.path={save(recording, tmp_path / name)}")[1]
        for recording, name in ((sound, "a_raw.fif"), (noise, "my noise_raw.fif"))
    ]
    assert "wavemi quality" not in outputs[0]
    command = outputs[1].partition("is the cause: wavemi ")[2].partition(" Results:")[0]
    code, output = wavemi(*shlex.split(command))
    assert code == 0, output
    assert "no rhythm" in output
    assert "30 of l" in (tmp_path / "quality/report.html").read_text(encoding="utf-8")


@pytest.mark.real
@pytest.mark.parametrize("person", CLEAR)
def test_clear_people_look_reversed_only_when_they_are(real_data, person):
    (recording,) = Files(path=real_data / f"labs/{person}.npz").recordings()
    assert not {"reversed", "blocks", "bad_electrode", "no_rhythm"} & set(said(recording))
    assert "reversed" in said(with_cues(recording, label=recording.cues["label"].replace(HANDS)))


@pytest.mark.real
def test_the_gel_cap_looks_reversed(real_data):
    assert "reversed" in said(*Files(path=real_data / "labs/gel_cap/1.npz").recordings())


@pytest.mark.real
@pytest.mark.parametrize("subject", [5, 7, 8])
def test_bridges_are_those_that_mne_finds(real_data, subject):
    (recording,) = Files(path=next(real_data.rglob(f"S{subject:03}R04.edf"))).recordings()
    info = mne.create_info(list(recording.ch_names), recording.sfreq, "eeg")
    raw = mne.io.RawArray(recording.signals[0] * 1e-6, info, verbose="error")
    pairs, _ = mne.preprocessing.compute_bridged_electrodes(raw, verbose="error")
    ours = {name for group in examine(recording).bridges for name in group}
    assert ours == {recording.ch_names[i] for pair in pairs for i in pair}
