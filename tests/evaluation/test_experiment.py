from contextlib import suppress
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from builders import csp_decoder, noise_trials
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import cohen_kappa_score, precision_recall_fscore_support
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier

from wavemi import Decoder, InputError
from wavemi.data import Cache, Origin, Preprocess, Segments, Simulated
from wavemi.evaluation import Protocol
from wavemi.evaluation.metrics import max_mutual_information
from wavemi.experiment import Experiment, Search
from wavemi.features import BandCSP, Features, Images, Statistics
from wavemi.models import EstimatorClassifier, NetworkClassifier, ShallowCNN, Training
from wavemi.training.classifier import Classifier
from wavemi.transforms import Superlet, WaveletPacket

SESSIONS = Protocol("session", validation_size=0.25)
METHODS = {
    "csp": csp_decoder(),
    "online": csp_decoder(alignment="online"),
    "pca": Decoder(
        EstimatorClassifier(LogisticRegression()),
        transform=WaveletPacket(),
        features=Statistics(pca=0.9),
        segments=Segments(1),
    ),
    "early stopping": Decoder(
        NetworkClassifier(partial(ShallowCNN, n_kernels=4), Training(max_epochs=4, patience=1)),
        transform=Superlet(128, [10, 20], stride=16),
        features=Images(),
    ),
}


@pytest.mark.parametrize("name", METHODS)
def test_no_test_label_and_no_later_test_trial_reaches_a_prediction(trials, name):
    trials = trials[:64]
    spoilt = replace(trials, signals=trials.signals.copy(), table=trials.table.copy())
    spoilt.signals[48:] *= 50
    spoilt.table.loc[32:, "label"] = np.roll(trials.table["label"][32:], 1)
    search = Search(2, {"one": METHODS[name], "other": METHODS["csp"]} if name == "online" else {})
    first, second = (Experiment(t, METHODS[name], SESSIONS, search=search).run() for t in (trials, spoilt))
    np.testing.assert_array_equal(
        first.predictions["p_left_hand"][:16], second.predictions["p_left_hand"][:16]
    )
    assert first.metrics["validation_accuracy"] == second.metrics["validation_accuracy"]
    assert not np.allclose(first.predictions["p_left_hand"][16:], second.predictions["p_left_hand"][16:])


def test_without_an_effect_the_score_is_at_chance():
    trials = Simulated(effect=0).load(Preprocess(highpass=8, lowpass=30))
    metrics = Experiment(trials, csp_decoder(), Protocol()).run().metrics
    assert metrics["n_trials"] == 432
    assert abs(metrics["accuracy"] - 0.5) < 2.6 * 0.5 / np.sqrt(432)


def test_a_search_chooses_within_the_training_trials(trials):
    search = Search(3, {"guess": Decoder(EstimatorClassifier(DummyClassifier())), "csp": csp_decoder()})
    result = Experiment(trials, csp_decoder(), Protocol("session"), search=search).run()
    assert [fold["chosen"] for fold in result.metrics["by_fold"]] == ["csp", "csp"]
    assert result.metrics["validation_accuracy"] > 0.7


def test_a_folds_decoder_is_the_one_that_a_user_fits(trials):
    result = Experiment(trials[:64], csp_decoder(alignment="online"), Protocol("session")).run()
    expected = csp_decoder(alignment="online").fit(trials[:32]).predict_proba(trials[32:64])
    np.testing.assert_allclose(result.predictions[["p_left_hand", "p_right_hand"]], expected, atol=1e-6)
    assert result.info.alignment == "online"


def test_finished_folds_are_not_run_again_unless_the_trials_changed(trials, tmp_path):
    def epochs_run(trials):
        seen = []
        experiment = Experiment(trials, METHODS["early stopping"], SESSIONS)
        result = experiment.run(progress_dir=tmp_path, on_epoch=lambda fold, record: seen.append(fold))
        return set(seen), result

    folds, first = epochs_run(trials)
    assert folds == {0, 1}
    next(tmp_path.glob("*/1.json")).write_text("{")
    folds, second = epochs_run(trials)
    assert folds == {1}
    assert second.predictions.equals(first.predictions)
    assert second.curves.equals(first.curves)
    assert epochs_run(replace(trials, signals=2 * trials.signals))[0] == {0, 1}


def test_another_method_does_not_take_over_finished_folds(trials, tmp_path):
    guess = Decoder(EstimatorClassifier(DummyClassifier()))
    first, second = (
        Experiment(trials, d, SESSIONS).run(progress_dir=tmp_path) for d in (csp_decoder(), guess)
    )
    assert (first.metrics["accuracy"] > 0.7, second.metrics["accuracy"]) == (True, 0.5)
    assert "Tested on session 2." in first.info.notes


def test_trials_that_share_a_name_are_refused(trials):
    with pytest.raises(InputError, match="Two trials are both"):
        Experiment(replace(trials, table=trials.table.assign(run="1")), csp_decoder(), SESSIONS)


def test_validation_and_test_are_each_scored_as_by_a_freshly_fitted_decoder(trials):
    trials = replace(trials, signals=trials.signals + 4 * noise_trials(128, 5, 512).signals)[:64]
    experiment = Experiment(trials, csp_decoder(alignment="online"), SESSIONS)
    (fold,), result = experiment.folds, experiment.run()

    def fresh(side):
        return csp_decoder(alignment="online").fit(trials[fold.train]).predict_proba(trials[side])

    expected = np.mean(fresh(fold.validation).argmax(axis=1) == trials.labels[fold.validation])
    assert result.metrics["validation_accuracy"] == expected != result.metrics["accuracy"]
    np.testing.assert_allclose(result.predictions["p_left_hand"], fresh(fold.test)[:, 0], atol=1e-6)
    assert result.metrics["by_fold"][0]["n_train"] == 24


@pytest.mark.parametrize("alignment", ["none", "online"])
def test_validation_trials_leave_no_trace_in_the_online_state_of_their_session(alignment):
    trials, decoder = noise_trials(48), csp_decoder(alignment=alignment)
    experiment = Experiment(trials, decoder, Protocol("trial", test_size=0.25, validation_size=0.25))
    (fold,), result = experiment.folds, experiment.run()
    expected = decoder.fit(trials[fold.train], trials[fold.validation]).predict_proba(trials[fold.test])
    np.testing.assert_allclose(result.predictions["p_left"], expected[:, 0], atol=1e-6)
    np.testing.assert_allclose(
        decoder.fit(trials[fold.train]).predict_proba(trials[fold.test]), expected, atol=1e-6
    )


def forest(**options):
    return Decoder(EstimatorClassifier(RandomForestClassifier(3)), features=BandCSP(2), **options)


def test_the_seed_reaches_the_splits_every_fit_the_search_and_the_refit():
    trials, protocol = noise_trials(48), Protocol("trial", n_folds=2, validation_size=0.25)
    experiment = Experiment(trials, forest(), protocol, seed=7, search=Search(3))
    result = experiment.run()

    def probabilities(train, test):
        return forest().fit(trials[train], seed=7).predict_proba(trials[test])

    for number, fold in enumerate(protocol.folds(trials.table, seed=7)):
        found = result.predictions.query(f"fold == {number}")["p_left"]
        np.testing.assert_allclose(found, probabilities(fold.train, fold.test)[:, 0])
        inner = protocol.inner_folds(fold, trials.table, 1, 3, seed=7)
        hits = [np.mean(probabilities(f.train, f.test).argmax(1) == trials.labels[f.test]) for f in inner]
        assert result.metrics["by_fold"][number]["validation_accuracy"] == pytest.approx(np.mean(hits))
    everything = protocol.final_fold(trials.table, 1, seed=7)
    np.testing.assert_allclose(
        experiment.refit().predict_proba(trials), probabilities(everything.train, slice(None))
    )
    assert not np.allclose(
        forest().fit(trials).predict_proba(trials), probabilities(slice(None), slice(None))
    )


def test_a_subjects_refit_sees_that_subject_alone_and_leaves_the_method_unfitted(trials):
    method = csp_decoder(segments=Segments(2))
    experiment = Experiment(trials, method, Protocol())
    expected = csp_decoder(segments=Segments(2)).fit(trials[64:]).predict_proba(trials)
    np.testing.assert_allclose(experiment.refit(subject="2").predict_proba(trials), expected, atol=1e-6)
    experiment.run()
    assert not hasattr(method.classifier, "fitted_")
    with pytest.raises(InputError, match="Unknown subject '3'"):
        experiment.refit(subject="3")


def test_scores_by_sample_are_scikit_learns_on_the_segments():
    trials, decoder = noise_trials(48, subject=np.repeat([1, 2], 24)), csp_decoder(segments=Segments(0.5))
    experiment = Experiment(trials, decoder, Protocol("trial", per_subject=False, test_size=0.5))
    (fold,), metrics = experiment.folds, experiment.run().metrics
    test = trials[np.unique(fold.test // 4)]
    decoder.fit(trials[np.unique(fold.train // 4)])
    truth, subjects = test.labels.repeat(4), test.table["subject"].to_numpy().repeat(4)
    guess = decoder.classifier.predict_proba(decoder.inputs(decoder.encode(test))).argmax(axis=1)
    keys = ["sample_precision", "sample_recall", "sample_f1"]
    for subject, row in metrics["by_subject"].items():
        pair = truth[subjects == subject], guess[subjects == subject]
        assert [row[key] for key in keys] == pytest.approx(
            precision_recall_fscore_support(*pair, average="macro")[:3]
        )
        assert [row["sample_accuracy"], row["sample_kappa"]] == pytest.approx(
            [np.mean(pair[0] == pair[1]), cohen_kappa_score(*pair)]
        )
    by_class = np.array(precision_recall_fscore_support(truth, guess)[:3])
    assert [metrics["by_class"]["right"][key] for key in keys] == pytest.approx(by_class[:, 1])
    assert metrics["by_class"]["right"]["sample_specificity"] == pytest.approx(by_class[1, 0])
    assert metrics["sample_f1"] == pytest.approx(
        np.mean([row["sample_f1"] for row in metrics["by_subject"].values()])
    )


class Recorder(Classifier):
    """Guesses the first class, and writes down which trials it was given. It sees an input's first value."""

    device = torch.device("cpu")

    def __init__(self, calls):
        self.calls = calls

    def __deepcopy__(self, memo):
        return self

    def fit(self, train, validation, options):
        self.calls.append((train.trial_index.tolist(), validation.trial_index.tolist(), options.seed))
        if options.on_progress:
            options.on_progress(0.25)
        return []

    def predict_proba(self, samples):
        return np.tile([0.6, 0.4], (len(samples), 1))

    def embed(self, samples):
        return samples.inputs().flatten(1)[:, :1].numpy()

    def explain(self, samples):
        return {"explained": samples.trial_index}


def recorded(trials, protocol, **options):
    calls = []
    decoder = Decoder(Recorder(calls), features=Features(), segments=Segments(1))
    return Experiment(trials, decoder, protocol, **options), calls


def twice(samples):
    return (samples // 2).tolist()


def test_each_fit_gets_the_samples_of_its_own_sides_and_the_seed():
    trials, protocol = noise_trials(32), Protocol("trial", n_folds=2, validation_size=0.25)
    experiment, calls = recorded(trials, protocol, seed=5, search=Search(2))
    done = []
    result = experiment.run(on_progress=done.append)
    experiment.refit()

    expected = []
    for fold in [*protocol.folds(trials.table, 2, seed=5), protocol.final_fold(trials.table, 2, seed=5)]:
        parts = [*protocol.inner_folds(fold, trials.table, 2, 2, seed=5), fold]
        expected += [(twice(part.train), twice(part.validation), 5) for part in parts]
    assert calls == expected
    assert all(validation for _, validation, _ in calls)
    assert done == [0.25, 1, 1.25, 2]
    assert (result.info.seed, result.metrics["by_fold"][0]["n_train"]) == (5, 12)


def test_what_a_run_shows_of_its_model_comes_from_the_first_folds_training_trials():
    trials = noise_trials(32)
    trials.signals[:, 0] += 15 * trials.labels[:, None]
    experiment, _ = recorded(trials, Protocol(n_folds=3), mutual_information=True)
    result, pieces = (
        experiment.run(),
        trials.signals.reshape(32, 3, 2, 128).swapaxes(1, 2).reshape(64, 3, 128),
    )
    assert result.arrays["explained"].tolist() == twice(experiment.folds[0].train)
    np.testing.assert_array_equal(result.arrays["example_inputs"], pieces[[24, 22]])
    first, is_left = pieces[:, 0, :1], trials.labels.repeat(2) == 0
    bits = [
        max_mutual_information(first[f.train], is_left[f.train], first[f.test], is_left[f.test])
        for f in experiment.folds
    ]
    assert [fold["mutual_information"] for fold in result.metrics["by_fold"]] == pytest.approx(bits)
    assert result.metrics["by_class"]["left"]["mutual_information"] == pytest.approx(np.mean(bits))
    assert result.metrics["mutual_information"] == pytest.approx(np.mean(bits))
    plain = recorded(trials, Protocol(n_folds=3))[0].run()
    assert ("mutual_information" in plain.metrics, plain.arrays.keys()) == (False, result.arrays.keys())


def test_finished_folds_belong_to_one_seed_protocol_and_search(tmp_path):
    trials, decoder = noise_trials(16, n_times=4), Decoder(EstimatorClassifier(DummyClassifier()))
    for n_folds, options in [(2, {}), (2, {}), (2, {"seed": 1}), (3, {}), (2, {"search": Search(2)})]:
        Experiment(trials, decoder, Protocol(n_folds=n_folds), **options).run(progress_dir=tmp_path)
    relabelled = replace(trials, table=trials.table.assign(label=trials.table["label"].to_numpy()[::-1]))
    Experiment(relabelled, decoder, Protocol(n_folds=2)).run(progress_dir=tmp_path)
    assert len(list(tmp_path.iterdir())) == 5


def test_an_impossible_protocol_is_refused_before_the_transform_fills_the_given_cache(tmp_path):
    def entries(protocol):
        with suppress(InputError):
            Experiment(noise_trials(), csp_decoder(segments=Segments(1)), protocol, cache=Cache(tmp_path))
        return len(Cache(tmp_path).entries())

    assert [entries(Protocol("session")), entries(Protocol("sample", n_folds=20))] == [0, 1]


def test_only_a_split_by_session_names_the_tested_session():
    trials = noise_trials(24, session=np.repeat(["post", "pre"], 12))
    notes = [recorded(trials, Protocol(unit))[0].describe().notes for unit in ("session", "run")]
    assert notes == [["Tested on session pre."], []]


def test_a_run_is_known_by_its_signals_and_its_labels_and_cites_its_data():
    trials = noise_trials(n_times=4)
    variants = [
        trials,
        replace(trials, signals=-trials.signals),
        replace(trials, table=trials.table.assign(run="2")),
    ]
    infos = [Experiment(variant, forest(), Protocol()).describe() for variant in variants]
    assert (len({info.fingerprint for info in infos}), infos[0].citations) == (3, [])
    cited = replace(trials, origin=Origin(citation="Someone 2020.", licence="CC0"))
    assert Experiment(cited, forest(), Protocol()).describe().citations == ["Someone 2020. CC0"]


def test_a_search_averages_the_accuracy_on_the_trials_that_each_inner_fold_held_out():
    trials, protocol = noise_trials(40, n_times=4), Protocol("trial", test_size=0.25)
    nearest = Decoder(EstimatorClassifier(KNeighborsClassifier(1)), features=Features())
    experiment = Experiment(trials, nearest, protocol, search=Search(3))
    inner = [(f.train, f.test) for f in protocol.inner_folds(experiment.folds[0], trials.table, 1, 3, 0)]
    expected = cross_val_score(
        KNeighborsClassifier(1), trials.signals.reshape(40, -1), trials.labels, cv=inner
    )
    metrics = experiment.run().metrics
    assert metrics["validation_accuracy"] == pytest.approx(expected.mean()) != expected.max()


def test_the_times_are_those_of_the_fit_and_of_the_prediction(monkeypatch):
    experiment, ticks = recorded(noise_trials(), Protocol("trial", test_size=0.25))[0], iter([10, 13, 20, 21])
    monkeypatch.setattr("wavemi.evaluation.scoring.time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    metrics = experiment.run().metrics
    assert (metrics["fit_seconds"], metrics["predict_seconds"]) == (3, 1)
