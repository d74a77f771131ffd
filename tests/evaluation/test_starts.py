from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from builders import csp_decoder

from wavemi import Decoder
from wavemi.data import Preprocess, Simulated
from wavemi.errors import InputError, NotApplicable
from wavemi.evaluation import Protocol
from wavemi.evaluation.leaks import leak_clause
from wavemi.experiment import Experiment, Search
from wavemi.features import Features
from wavemi.models import NetworkClassifier, ShallowCNN, Training, WaveletNet, WaveletTransfer

SESSION, SUBJECT = Protocol("session"), Protocol("subject", per_subject=False, n_folds=2)


def method(network=WaveletNet, lr=1e-3, **options):
    return Decoder(NetworkClassifier(network, Training(max_epochs=1, lr=lr)), **options)


def transfer():
    return method(WaveletTransfer, features=Features(), alignment="online")


def simulated(**options):
    source = Simulated(
        **{"n_subjects": 5, "n_runs": 1, "n_trials": 12, "channels": "cross", "effect": 2} | options
    )
    return source.load(Preprocess(8, 30, causal=True, resample=80))


def probabilities(result):
    return result.predictions["p_left_hand"].to_numpy()


@pytest.fixture(scope="module")
def five():
    return simulated()


@pytest.fixture
def fits(monkeypatch):
    """The subjects of each fit, and whether it had a start."""
    seen, fit = [], NetworkClassifier.fit

    def spy(self, train, validation, options):
        subjects = train.trials.table["subject"].iloc[train.trial_index].unique()
        seen.append(("".join(subjects), options.start is not None))
        return fit(self, train, validation, options)

    monkeypatch.setattr(NetworkClassifier, "fit", spy)
    return seen


def test_each_group_trains_once_on_the_subjects_outside_it_and_each_fold_tunes(five, fits):
    result = Experiment(five, method(), SESSION, start_from="others").run()
    assert [subjects for subjects, tuned in fits if not tuned] == ["345", "1245", "1235", "1234"]
    assert [subjects for subjects, tuned in fits if tuned] == list("12345")
    assert (result.info.weights, result.metrics["leaky"]) == ("others", False)


def test_under_cross_subject_the_groups_are_the_folds(five, fits):
    untuned = Experiment(five, method(ShallowCNN), SUBJECT, start_from="others", tune=False).run()
    assert fits == [("45", False), ("123", False)]
    np.testing.assert_array_equal(
        probabilities(untuned), probabilities(Experiment(five, method(ShallowCNN), SUBJECT).run())
    )


@pytest.mark.parametrize("tune", [True, False])
def test_no_label_of_a_tested_trial_reaches_its_start(five, tune):
    table = five.table
    hidden = (table["subject"] == "1") & ((table["session"] == "2") | (not tune))
    flipped = table["label"].where(
        ~hidden, table["label"].map({"left_hand": "right_hand", "right_hand": "left_hand"})
    )
    results = [
        Experiment(trials, transfer(), SESSION, start_from="others", tune=tune).run()
        for trials in (five, replace(five, table=table.assign(label=flipped)))
    ]
    np.testing.assert_array_equal(*(probabilities(result)[:12] for result in results))
    assert results[0].metrics["accuracy"] > 0.8


def test_a_copy_among_the_other_subjects_is_a_leak(five):
    signals = five.signals.copy()
    signals[-24] = signals[12]  # subject 5 trains on what subject 1 is tested on
    experiment = partial(Experiment, replace(five, signals=signals), transfer(), SESSION, tune=False)
    assert experiment(start_from="others").run().metrics["leaks"]["duplicate_trials"] == 2


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A decoder of the first sessions of subjects 1 and 2."""
    method().fit(simulated(subjects=[1, 2], n_sessions=1)).save(folder := tmp_path_factory.mktemp("start"))
    return folder


def test_tuning_begins_where_the_saved_decoder_ended(saved):
    trials = simulated(subjects=[3])
    expected = Decoder.load(saved).predict_proba(trials[12:])[:, 0]

    def run(lr, **options):
        return probabilities(Experiment(trials, method(lr=lr), SESSION, start_from=saved, **options).run())

    np.testing.assert_allclose(run(0.1, tune=False), expected, atol=1e-6)
    np.testing.assert_allclose(run(1e-9), expected, atol=1e-5)
    assert abs(run(0.1) - expected).max() > 0.01


@pytest.mark.parametrize(
    ("subjects", "sessions", "protocol", "n_leaked", "has_note"),
    [
        ([1, 3], "12", Protocol("run"), 12, True),  # one tested recording is known
        ([1, 3], "12", SESSION, 0, True),  # only a training recording is
        ([1, 3], "2", SUBJECT, 12, True),  # a known person is claimed to be unseen
        ([3, 4], "12", SUBJECT, 0, False),
    ],
)
def test_what_the_start_has_met_makes_a_leak_or_a_note(
    saved, subjects, sessions, protocol, n_leaked, has_note
):
    trials = simulated(subjects=subjects)
    trials = trials[trials.table["session"].isin([*sessions]).to_numpy()]
    result = Experiment(trials, method(), protocol, start_from=saved, tune=False).run()
    assert (result.metrics["leaky"], result.metrics["leaks"]["pretraining_trials"]) == (
        n_leaked > 0,
        n_leaked,
    )
    assert ("starting decoder" in leak_clause(result.metrics["leaks"])) == (n_leaked > 0)
    assert any("other recordings of subject 1" in note for note in result.info.notes) == has_note


def test_a_tuned_decoder_remembers_what_its_start_was_trained_on(saved, five, tmp_path):
    Experiment(simulated(subjects=[3]), method(), SESSION, start_from=saved).refit().save(tmp_path / "a")
    Experiment(five, method(), SESSION, start_from="others").refit(subject="1").save(tmp_path / "b")
    people = [[name[-1] for name in Decoder.load(tmp_path / d)._provenance.people] for d in "ab"]
    assert people == [list("123"), list("1345")]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"decoder": method(ShallowCNN)}, "its model is WaveletNet, not ShallowCNN"),
        ({"decoder": method(partial(WaveletNet, n_wavelets=3))}, "its model.n_wavelets is 6, not 3"),
        ({"decoder": method(features=Features())}, "its features is Signals"),
        ({"decoder": method(alignment="online")}, "its alignment is none, not online"),
        ({"decoder": csp_decoder()}, "start_from is for networks"),
        ({"trials": {"channels": ["C4", "Cz", "C3", "FCz", "CPz"]}}, "its channels are"),
        ({"trials": {"classes": ["right_hand", "left_hand"]}}, "its classes are"),
        ({"trials": {"tmax": 3}}, "its number of samples is 320, not 240"),
        ({"start_from": "pretrained"}, "its model is WaveletTransfer, not WaveletNet"),
        ({"start_from": "other"}, "other is not a decoder"),
        ({"start_from": "others", "trials": {"subjects": [3]}}, "two or more subjects"),
        ({"start_from": "others", "protocol": Protocol("trial", per_subject=False)}, "pools them all"),
        ({"start_from": "others", "protocol": SUBJECT, "search": Search(2)}, "a search needs"),
        ({"start_from": None, "tune": False}, "needs a start_from"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(saved, change, message):
    options = {"decoder": method(), "protocol": SESSION, "start_from": saved} | change
    with pytest.raises(InputError, match=message):
        Experiment(**options | {"trials": simulated(**{"subjects": [3, 4]} | change.get("trials", {}))})


def test_with_other_classes_the_pretrained_start_keeps_what_it_can_and_says_so():
    trials = simulated(subjects=[1], n_trials=36, classes=["feet", "right_hand", "left_hand"])
    result = Experiment(trials, transfer(), SESSION, start_from="pretrained").run()
    assert result.metrics["accuracy"] > 0.7
    assert "patterns of right_hand, left_hand. Those of feet are learned" in result.info.notes[-1]
    with pytest.raises(InputError, match="its classes are"):
        Experiment(trials, transfer(), SESSION, start_from="pretrained", tune=False)


def test_each_version_has_its_own_pretrained_weights_and_starts_from_any():
    trials = simulated(subjects=[1])

    def untuned(version, start_from):
        decoder = method(partial(WaveletTransfer, version=version), features=Features(), alignment="online")
        return probabilities(Experiment(trials, decoder, SESSION, start_from=start_from, tune=False).run())

    newest = untuned(2, "pretrained")
    np.testing.assert_allclose(untuned(1, Decoder.load("pretrained")), newest)
    assert abs(untuned(1, "pretrained") - newest).max() > 0.01


def test_untuned_the_order_of_the_classes_does_not_matter():
    results = [
        Experiment(
            replace(simulated(subjects=[1]), class_names=names),
            transfer(),
            SESSION,
            start_from="pretrained",
            tune=False,
        ).run()
        for names in [("left_hand", "right_hand"), ("right_hand", "left_hand")]
    ]
    np.testing.assert_allclose(*map(probabilities, results), atol=1e-6)


def test_calibration_trains_on_the_first_trials_and_always_tests_on_the_last_run():
    trials = simulated(subjects=[1, 2], n_sessions=1, n_runs=3)
    experiment = partial(Experiment, trials, transfer(), Protocol("run"), start_from="pretrained")
    for n in (0, 8, 24):
        folds = experiment(calibration_trials=n).folds
        assert [fold.train.tolist() for fold in folds] == [[*range(n)], [*range(36, 36 + n)]]
        assert [fold.test.tolist() for fold in folds] == [[*range(24, 36)], [*range(60, 72)]]
    assert experiment(calibration_trials=0).run().info.weights == "pretrained, not tuned"
    for n, message in [(25, "has 24 trials before"), (1, "first 1 trials of subject 1 hold no")]:
        with pytest.raises(NotApplicable, match=message):
            experiment(calibration_trials=n)


def test_finished_folds_of_another_start_are_not_taken_over(saved, tmp_path):
    trials, another = simulated(subjects=[3]), method().fit(simulated(subjects=[4]))
    results = [
        Experiment(trials, method(), SESSION, start_from=s).run(progress_dir=tmp_path)
        for s in (saved, another)
    ]
    assert not np.allclose(*map(probabilities, results))
