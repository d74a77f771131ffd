"""Crops and copies of one trial are found from their signal, marked as a leak, and can be kept together."""

import shlex
from dataclasses import replace

import numpy as np
import pytest
from builders import csp_decoder, noise_trials, save_trials
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt, sosfiltfilt

from wavemi import InputError, MethodClassifier, Trials
from wavemi.data import Files, Preprocess, overlaps
from wavemi.data.overlaps import groups, related
from wavemi.evaluation import Fold, Protocol, Result
from wavemi.evaluation.leaks import Leaks, find_leaks
from wavemi.experiment import Experiment, Search
from wavemi.reports import audit, find_jobs


def crops(n_trials=20, n_crops=4, step=32, n_channels=8, seed=0, **columns):
    """Crops of 2 s in a random order, and the number of the trial that each was cut from."""
    whole = noise_trials(n_trials, n_channels, 256 + step * n_crops, seed=seed)
    origins, shifts = np.random.default_rng(seed).permutation(np.argwhere(np.ones((n_trials, n_crops)))).T
    signals = [whole.signals[i, :, k * step : k * step + 256] for i, k in zip(origins, shifts, strict=True)]
    return Trials.from_arrays(signals, whole.table["label"][origins], sfreq=128, **columns), origins


def found_groups(trials):
    return groups(np.concatenate(related(trials)), len(trials))


def same_partition(first, second):
    return len(set(zip(first, second, strict=True))) == len(set(first)) == len(set(second))


CHANGES = {
    "none": lambda x: x,
    "each scaled and rounded": lambda x: ((x - x.mean(-1)[..., None]) / x.std(-1)[..., None]).astype("f2"),
    "with either sign": lambda x: x * np.random.default_rng(0).choice([-1, 1], (len(x), 1, 1)),
    "with offsets": lambda x: x + np.random.default_rng(0).normal(0, 5000, (len(x), 8, 1)),
    "with flat channels": lambda x: x * np.array([0, 0, 0, 1, 0, 1, 0, 0])[:, None],
}


@pytest.mark.parametrize("change", CHANGES)
@settings(max_examples=5, deadline=None, derandomize=True)
@given(step=st.integers(1, 160), seed=st.integers(0, 99))
def test_crops_are_found_at_any_shift_and_in_any_order(change, step, seed):
    trials, origins = crops(step=step, seed=seed)
    changed = replace(trials, signals=CHANGES[change](trials.signals).astype(np.float32))
    assert same_partition(found_groups(changed), origins)


@pytest.mark.parametrize(("step", "n_groups"), [(235, 400), (256, 400), (200, 200)])
def test_a_tenth_of_the_window_may_be_shared(step, n_groups):
    assert len(set(found_groups(crops(200, 2, step)[0]))) == pytest.approx(n_groups, abs=4)


@pytest.mark.parametrize("hertz", [(50,), (60, 120, 180), (10,)])
def test_what_all_trials_have_in_common_is_no_shared_signal(hertz):
    trials, times = noise_trials(300, 4), np.arange(256) / 128
    trials.signals[:] += sum(2000 / k**2 * np.sin(2 * np.pi * f * times) for k, f in enumerate(hertz, 1))
    trials.signals[:, 0], trials.signals[:, 1] = 0, np.arange(256) % 50
    trials.signals[:100, :, 200:] = 0
    assert len(set(found_groups(trials))) == 300


def test_hum_hides_no_crops():
    whole, times = noise_trials(20, 2, 384), np.arange(384) / 128
    x = whole.signals + 500 * np.sin(2 * np.pi * 50 * times)
    trials = Trials.from_arrays(np.concatenate([x[..., :256], x[..., 128:]]), sfreq=128)
    assert same_partition(found_groups(trials), np.tile(np.arange(20), 2))


def test_the_pairs_that_are_compared_grow_with_the_trials_and_not_their_square(monkeypatch):
    compared, agree = [], overlaps._agree
    monkeypatch.setattr(overlaps, "_agree", lambda a, b: compared.append(len(a)) or agree(a, b))
    related(noise_trials(1)[np.zeros(2000, int)])
    assert sum(compared) == 1999
    related(noise_trials(2000))
    assert sum(compared) < 1999 + 200


def test_copies_leak_even_if_another_copy_between_them_is_in_no_fold():
    trials = noise_trials(6)[[0, 1, 0, 2, 0, 3]]
    trials.table["trial"] = np.arange(6)
    assert find_leaks(trials, [Fold(np.array([0, 1]), np.arange(0), np.array([4, 5]))], 1) == Leaks(0, 2, 0)


@pytest.mark.parametrize("preprocess", [Preprocess(0.5, 4), Preprocess(8, 30, resample=80, causal=True)])
def test_the_cleaning_of_each_crop_hides_nothing(preprocess, tmp_path):
    trials, origins = crops(step=131)
    for number, part in enumerate((trials[:30], trials[30:])):
        save_trials(tmp_path / f"run{number}.npz", part)
    cleaned = Files(path=tmp_path, check=False).load(preprocess)
    assert same_partition(found_groups(cleaned), origins)
    assert same_partition(found_groups(cleaned[origins < 9]), origins[origins < 9])


PROTOCOLS = [
    Protocol("trial", per_subject=False),
    Protocol("trial", test_size=0.3, validation_size=0.25),
    Protocol("run", n_folds=3, validation_size=0.25),
]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_crops_leak_unless_they_are_kept_together(protocol, monkeypatch, caplog):
    trials, origins = crops(32)
    assert Experiment(trials, csp_decoder(), protocol).run().metrics["leaky"]
    assert "protocol.keep_together=true" in caplog.text

    from wavemi.evaluation.fitting import Fitter

    folds, fit = [], Fitter.fit
    monkeypatch.setattr(Fitter, "fit", lambda self, n, fold, o: folds.append(fold) or fit(self, n, fold, o))
    experiment = Experiment(trials, csp_decoder(), replace(protocol, keep_together=True), search=Search(2))
    result = experiment.run()
    experiment.refit()
    assert not result.metrics["leaky"]
    assert len(folds) == 3 * (len(experiment.folds) + 1)
    for fold in folds:
        sides = [set(origins[side]) for side in (fold.train, fold.validation, fold.test)]
        assert sum(map(len, sides)) == len(set.union(*sides))
    assert all(len(f.train) + len(f.validation) + len(f.test) == 128 for f in experiment.folds)


def test_crops_count_as_the_trial_that_they_were_cut_from():
    protocol = Protocol("trial", test_size=0.5, keep_together=True)
    metrics = Experiment(crops(32)[0], csp_decoder(), protocol).run().metrics
    assert (metrics["n_trials"], metrics["effective_trials"]) == (64, 16)
    assert metrics["chance_threshold"] > 0.68  # for 64 independent trials it is 0.61


@pytest.mark.parametrize("column", ["subject", "session"])
def test_a_copy_pulls_no_trial_out_of_the_tested_subject_or_session(column):
    trials = noise_trials(**{column: np.repeat([1, 2], 12)})
    trials.signals[20] = trials.signals[2]
    experiment = Experiment(trials, csp_decoder(), Protocol(column, False, keep_together=True))
    assert experiment.folds[-1].test.tolist() == [*range(12, 24)]
    assert experiment.run().metrics["leaks"]["duplicate_trials"] == 2


def test_windows_that_all_overlap_cannot_be_kept_together():
    trials = noise_trials()
    trials.table["onset"] = np.arange(24.0)
    with pytest.raises(InputError, match="all overlap"):
        Experiment(trials, csp_decoder(), Protocol(keep_together=True))


@pytest.mark.parametrize("name", ["crops.npz", "crops-epo.fif"])
def test_the_command_line_marks_crops_and_inspect_keeps_them_together(name, train, wavemi, tmp_path):
    trials, path = crops(40, 8, n_channels=32)[0], tmp_path / name
    save_trials(path, trials) if name.endswith("npz") else trials.to_epochs().save(path)
    pooled = ("experiment=csp_lda", "data=files", f"data.path={path}", "protocol=pooled", "data.check=false")
    leaky = Result.load(train(*pooled)).metrics
    assert (leaky["leaky"], leaky["accuracy"] > 0.75) == (True, True)
    output = wavemi("inspect", path)[1]
    assert "320 trials share signal" in output
    advised = Result.load(train(*shlex.split(output.split("wavemi train")[1]))).metrics
    assert (advised["leaky"], advised["accuracy"] < 0.7) == (False, True)


@pytest.mark.slow
def test_the_audit_flags_crops(train, tmp_path):
    path = save_trials(tmp_path / "crops.npz", crops(40, 8, n_channels=32)[0])
    folder = train("study=audit", "experiment=csp_lda", "data=files", f"data.path={path}", "protocol=pooled")
    assert "its split leaks" in audit(find_jobs([folder]))[0].sentence


def test_a_classifier_asks_for_groups(caplog):
    trials = crops()[0]
    MethodClassifier(sfreq=128).fit(trials.signals, trials.labels)
    assert "give them as groups" in caplog.text


@pytest.mark.real
@pytest.mark.slow
def test_the_shared_recordings_share_no_signal_and_lose_no_trial(real_data):
    paths = [*real_data.glob("labs/*/*.npz"), *real_data.glob("recordings/*"), *real_data.rglob("B0[14].npz")]
    assert len(paths) > 15
    for path in paths:
        trials = Files(path=path, check=False).load()
        assert not [note for note in trials.origin.notes if "share" in note or "impossible" in note], path
        assert not len(np.concatenate(related(trials))), path


@pytest.mark.parametrize("apply", [sosfilt, sosfiltfilt])
def test_filtered_copies_are_found_and_kept_together(apply, tmp_path):
    whole = noise_trials(30, 3, 768).signals
    copies = apply(butter(4, (6, 35), "bandpass", fs=128, output="sos"), whole)
    np.savez(tmp_path / "rec.npz", X=np.vstack([whole, copies])[..., 128:640], y=np.arange(60) % 2, sfreq=128)
    assert same_partition(found_groups(Files(path=tmp_path).load()), np.arange(60) % 30)


@pytest.mark.parametrize("microvolts", [200, 800, 3000])
def test_a_strong_hum_neither_joins_trials_nor_hides_their_crops(microvolts):
    phases = 2 * np.pi * (50 * np.arange(768) / 256 + np.random.default_rng(0).random((40, 1, 1)))
    hum = microvolts * sum(np.sin(k * phases) / k for k in (1, 2, 3))
    whole = noise_trials(40, 3, 768).signals + hum
    trials = Trials.from_arrays(np.concatenate([whole[..., :512], whole[..., 256:]]), sfreq=256)
    assert same_partition(found_groups(trials), np.arange(80) % 40)
