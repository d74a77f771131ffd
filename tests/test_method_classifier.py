import logging
import pickle
import re
from copy import deepcopy
from pathlib import Path

import hydra
import numpy as np
import pandas as pd
import pytest
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks

from wavemi import Decoder, InputError, MethodClassifier, WaveletTransformer
from wavemi.data import PhysioNet, Preprocess, Simulated
from wavemi.transforms import MODWT, Superlet

ROOT = Path(__file__).parents[1]
TRIALS = Simulated(n_subjects=1, n_runs=1, n_trials=24, channels="cross", effect=1.6).load()
X, Y = TRIALS.signals, TRIALS.table["label"].to_numpy(str)
FIRST, SECOND = slice(24), slice(24, None)
EXPERIMENTS = sorted(path.stem for path in (ROOT / "conf/experiment").glob("*.yaml"))
QUICK = ("csp_lda", "wpd_csp_forest", "wavelet_net", "superlet_shallow_cnn")


def method(experiment="csp_lda", **settings):
    settings = {"budget": "smoke"} | {key.replace("__", "."): value for key, value in settings.items()}
    return MethodClassifier(experiment, sfreq=TRIALS.sfreq, ch_names=TRIALS.ch_names, settings=settings)


@pytest.mark.parametrize("estimator", [MethodClassifier(), method(), WaveletTransformer(MODWT())], ids=type)
@pytest.mark.parametrize(
    "check",
    [
        "check_estimator_cloneable",
        "check_estimator_repr",
        "check_estimator_tags_renamed",
        "check_valid_tag_types",
        "check_mixin_order",
        "check_no_attributes_set_in_init",
        "check_parameters_default_constructible",
        "check_do_not_raise_errors_in_init_or_set_params",
        "check_get_params_invariance",
        "check_set_params",
    ],
)
@pytest.mark.filterwarnings("ignore:.*occurred during set_params", "ignore:Estimator's parameters changed")
def test_scikit_learns_checks_of_construction_and_parameters(estimator, check):
    getattr(estimator_checks, check)(type(estimator).__name__, estimator)


@pytest.mark.parametrize(
    "experiment",
    [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in EXPERIMENTS],
)
def test_fitting_twice_reordering_and_a_subset_change_nothing(experiment):
    classifier, before = method(experiment), X.copy()
    expected = classifier.fit(X[FIRST], Y[FIRST]).predict_proba(X[SECOND])
    np.testing.assert_allclose(expected.sum(axis=1), np.ones(24), atol=1e-6)
    np.testing.assert_array_equal(classifier.predict_proba(X[SECOND]), expected)
    np.testing.assert_array_equal(classifier.fit(X[FIRST], Y[FIRST]).predict_proba(X[SECOND]), expected)
    np.testing.assert_array_equal(X, before)
    if classifier.decoder_.alignment.mode == "none":  # online alignment depends on the order by design
        order = np.random.default_rng(0).permutation(24)[:9]
        if "resnet" in experiment:  # float32 rounds by the batch's size, and 101 layers amplify that
            network = classifier.decoder_.classifier.module.double()
            network.register_forward_pre_hook(lambda _, inputs: inputs[0].double())
            expected = classifier.predict_proba(X[SECOND])
        np.testing.assert_allclose(classifier.predict_proba(X[SECOND][order]), expected[order], atol=1e-5)


@pytest.mark.parametrize("experiment", [*QUICK, "wavelet_transfer"])
def test_it_gives_the_command_lines_predictions_for_an_epochs_file(experiment, train, tmp_path):
    import mne

    TRIALS.to_epochs().save(path := tmp_path / "both-epo.fif", verbose="error")
    run = train(
        f"experiment={experiment}",
        "budget=smoke",
        "data=files",
        f"data.path={path}",
        "protocol=cross_session",
    )
    expected = pd.read_csv(run / "predictions.csv")
    epochs = mne.read_epochs(path, verbose="error")
    for data in (epochs, epochs.get_data(units="uV")):
        classifier = method(experiment).fit(data[FIRST], Y[FIRST])
        probabilities = classifier.predict_proba(data[SECOND])
        np.testing.assert_allclose(probabilities, expected[["p_left_hand", "p_right_hand"]], atol=1e-5)


@pytest.mark.parametrize(
    "labels", [(10, 2), (True, False), ("A", "a"), ("", "=1+1"), (-1.0, 1.0), ("Left Hand", "é")]
)
def test_labels_of_any_type_come_back_as_they_were(labels):
    y = np.array(labels)[TRIALS.labels]
    classifier = method().fit(X[FIRST], y[FIRST])
    predicted = classifier.predict(X[SECOND])
    assert classifier.classes_.tolist() == sorted(labels)
    assert predicted.dtype == y.dtype
    is_right = method().fit(X[FIRST], Y[FIRST]).predict(X[SECOND]) == "right_hand"
    assert predicted.tolist() == [labels[side] for side in is_right.tolist()]


def test_cross_validation_takes_epochs_as_it_takes_arrays():
    expected = cross_val_predict(method(), X, Y, cv=2, method="predict_proba")
    found = cross_val_predict(MethodClassifier(), TRIALS.to_epochs(), Y, cv=2, method="predict_proba")
    np.testing.assert_allclose(found, expected, atol=1e-4)
    assert MethodClassifier().fit(TRIALS.to_epochs()).classes_.tolist() == ["left_hand", "right_hand"]


def test_a_grid_search_reaches_single_settings_through_a_pipeline():
    classifier = method(features__n_filters=4)
    grid = {
        "methodclassifier__settings__preprocess.highpass": [55, 8],
        "methodclassifier__settings__preprocess__lowpass": [60],
    }
    search = GridSearchCV(make_pipeline(FunctionTransformer(), classifier), grid, cv=2).fit(X, Y)
    decoder = search.best_estimator_[-1].decoder_
    assert (decoder.intake.preprocess.highpass, decoder.intake.preprocess.lowpass) == (
        8,
        60,
    )  # the rhythms are in
    assert decoder.features.n_filters == 4
    assert classifier.settings == {"budget": "smoke", "features.n_filters": 4}


@pytest.mark.slow
def test_parallel_jobs_give_the_same_scores():
    classifier = method("wpd_csp_forest")
    assert list(cross_val_score(classifier, X, Y, cv=2, n_jobs=2)) == list(
        cross_val_score(classifier, X, Y, cv=2)
    )


def test_a_fitted_one_can_be_copied_and_its_decoder_saved(tmp_path):
    classifier = method("wavelet_net").fit(X[FIRST], Y[FIRST])
    expected = classifier.predict_proba(X[SECOND])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(classifier)).predict_proba(X[SECOND]), expected)
    classifier.decoder_.save(tmp_path / "decoder")
    np.testing.assert_allclose(Decoder.load(tmp_path).predict_proba(TRIALS[SECOND]), expected, atol=1e-6)
    with pytest.raises(NotFittedError):
        clone(classifier).predict(X)


def test_an_inner_search_and_a_validation_share_work_as_on_the_command_line():
    classifier = method(search__n_folds=2, search__grid={"features": {"n_filters": [2, 4]}}).fit(X, Y)
    assert classifier.decoder_.features.n_filters in (2, 4)
    assert method("wavelet_net", trainer__patience=2).fit(X, Y).predict(X).shape == Y.shape


def test_a_callers_hydra_and_resolvers_stay_as_they_were(tmp_path, monkeypatch):
    (tmp_path / "train.yaml").write_text("value: ${if:1}")
    monkeypatch.setattr("omegaconf.basecontainer.BaseContainer._resolvers", {})
    OmegaConf.register_new_resolver("if", lambda _: "theirs")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.1"):
        instance, config = GlobalHydra.instance().hydra, hydra.compose("train", return_hydra_config=True)
        HydraConfig.instance().set_config(config)
        method().fit(X, Y)
        assert GlobalHydra.instance().hydra is instance
        assert HydraConfig.instance().cfg.hydra.runtime.version_base == "1.1"
        assert str(hydra.version.getbase()) == "1.1"
        assert hydra.compose("train").value == "theirs"
        assert not OmegaConf.has_resolver("by")


def test_volts_are_noticed(caplog):
    classifier = method().fit(X, Y)
    np.testing.assert_allclose(classifier.predict_proba(X * 1e-6), classifier.predict_proba(X), atol=1e-4)
    assert "size of volts" in caplog.text


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: MethodClassifier().fit(X, Y), "Give it as sfreq"),
        (lambda: method("csp_lad").fit(X, Y), "Did you mean 'csp_lda'"),
        (lambda: method(model__solvr="svd").fit(X, Y), "Did you mean 'model.solver'"),
        (lambda: method(protocol="cross_subject").fit(X, Y), "protocol would have no effect"),
        (lambda: method(model=object()).fit(X, Y), "A setting is a number"),
        (lambda: method().fit(X[:, 0], Y), r"shape \(48, 512\)"),
        (lambda: method().fit(X, Y[:5]), "48 trials, but y has 5"),
        (lambda: method().fit(X, np.zeros(48)), "one class"),
        (lambda: method().fit(X * np.nan, Y), "NaN"),
        (lambda: method().fit(X, Y).predict(X[:, :3]), r"those of fit had \(5, 512\)"),
    ],
)
def test_a_mistake_is_named(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_the_transformer_gives_the_transforms_numbers_and_takes_its_arguments():
    import torch

    transformer = WaveletTransformer(MODWT("db2", 2), flatten=True).set_params(module__level=3)
    expected = MODWT("db2", 3)(torch.from_numpy(X)).flatten(1)
    for data in (X, TRIALS.to_epochs()):
        np.testing.assert_allclose(clone(transformer).transform(data), expected, atol=1e-4)
    with pytest.raises(InputError, match="for 250 Hz, but the Epochs have 128"):
        WaveletTransformer(Superlet(250, [10])).transform(TRIALS.to_epochs())


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["WithinSessionEvaluation", "CrossSubjectEvaluation"])
def test_it_runs_in_moabbs_evaluations_on_arrays_and_on_epochs(kind, tmp_path, monkeypatch):
    from moabb import evaluations
    from moabb.datasets.fake import FakeDataset
    from moabb.paradigms import LeftRightImagery

    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    dataset = FakeDataset(["left_hand", "right_hand"], n_subjects=2, n_sessions=1, n_runs=1, seed=0)
    scores = []
    for as_epochs in (False, True):
        options = {"return_epochs": as_epochs, "hdf5_path": str(tmp_path / str(as_epochs)), "random_state": 0}
        evaluation = getattr(evaluations, kind)(LeftRightImagery(), [dataset], **options)
        scores.append(evaluation.process({"ours": make_pipeline(MethodClassifier(sfreq=128))})["score"])
    assert len(scores[0]) == 2
    np.testing.assert_allclose(*scores, atol=0.01)


@pytest.mark.slow
def test_the_guide_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    names = {}
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/scikit-learn.md").read_text(), re.S)),
        names,
    )
    assert names["search"].best_score_ > 0.6


def test_other_metadata_of_epochs_is_left_alone():
    epochs = TRIALS.to_epochs()
    epochs.metadata = pd.DataFrame({"difficulty": np.repeat(["easy", "hard"], 24)})
    np.testing.assert_array_equal(
        MethodClassifier().fit(epochs).predict(epochs), method().fit(X, Y).predict(X)
    )
    assert list(epochs.metadata) == ["difficulty"]


def test_a_pretrained_start_says_when_its_classes_or_its_times_do_not_fit(caplog):
    method("wavelet_transfer").set_params(tmin=-1).fit(X, TRIALS.labels)
    assert "has other classes" in caplog.text
    assert "begin 1 s earlier" in caplog.text


def test_numbers_that_stand_for_events_get_their_names():
    epochs, backwards = TRIALS.to_epochs(), 5 - TRIALS.labels
    classifier = MethodClassifier().fit(epochs, backwards)
    assert classifier.decoder_.class_names == ("left_hand", "right_hand")
    np.testing.assert_array_equal(
        classifier.predict(epochs) == 5, method().fit(X, Y).predict(X) == "left_hand"
    )
    assert MethodClassifier().fit(epochs, np.roll(backwards, 1)).decoder_.class_names == ("4", "5")


def test_the_unit_of_arrays_is_not_applied_to_epochs(caplog):
    classifier = method(data__unit="uV").fit(X[FIRST], Y[FIRST])
    found = classifier.predict_proba(TRIALS[SECOND].to_epochs())
    np.testing.assert_allclose(found, classifier.predict_proba(X[SECOND]), atol=1e-5)
    assert not caplog.messages


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_flat_channel_of_an_array_is_named(value, caplog):
    changed = X[SECOND].copy()
    changed[:, 1] = value
    assert len(method().fit(X[FIRST], Y[FIRST]).predict(changed)) == 24
    assert caplog.messages == ["Flat channels: C3."]


def test_it_says_once_for_all_folds_whom_a_pretrained_start_knows(caplog):
    for _ in range(2):
        cross_val_score(make_pipeline(deepcopy(method("wavelet_transfer"))), X, Y, cv=2)
    assert len(re.findall(r"trained on subject 1, 2, .* 16 of physionet. Scores on those", caplog.text)) == 2
    assert "This is leaky" not in caplog.text


@pytest.mark.real
@pytest.mark.parametrize(("preprocess", "is_known"), [(None, True), (Preprocess(8, 32), False)])
def test_it_warns_of_recordings_that_its_start_was_trained_on(preprocess, is_known, real_data, caplog):
    trials = PhysioNet(root=real_data, subjects=[5], channels="cross", download=False).load(preprocess)
    classifier = MethodClassifier("wavelet_transfer", sfreq=160, ch_names=trials.ch_names)
    classifier.set_params(settings={"budget": "smoke"}).fit(trials.signals[:30], trials.table["label"][:30])
    assert ("This is leaky" in caplog.text) == is_known
    assert ("Scores on those subjects would leak" in caplog.text) != is_known
    caplog.clear()
    classifier.predict(trials.signals[30:])
    assert ("This is leaky" in caplog.text) == is_known


def with_bads(*names):
    epochs = TRIALS.to_epochs()
    epochs.info["bads"] = list(names)
    return epochs


def test_a_fitted_transformer_takes_channels_by_name(caplog):
    transformer = WaveletTransformer(MODWT(level=2)).fit(with_bads("FCz"))
    expected = WaveletTransformer(MODWT(level=2)).transform(X[:, 1:])
    reordered = TRIALS.to_epochs().reorder_channels(TRIALS.ch_names[::-1])
    np.testing.assert_allclose(transformer.transform(reordered), expected, atol=1e-4)
    assert not caplog.messages
    np.testing.assert_allclose(transformer.transform(with_bads("C4")), expected, atol=1e-4)
    assert caplog.messages == ["Channels marked bad, and kept because fit had them: C4."]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda epochs: epochs.drop_channels("C3"), "Missing channel C3"),
        (lambda epochs: epochs.resample(256), "256 Hz, but those of fit had 128"),
        (lambda epochs: epochs.get_data(units="uV")[:, :4], "4 channels, but that of fit had 5"),
        (lambda epochs: epochs.get_data(), "their units differ"),
        (lambda epochs: epochs.shift_time(-1), "begin at -1 s"),
        (lambda epochs: epochs.apply_function(lambda x: 0 * x, picks="Cz"), "Flat channels: Cz"),
    ],
)
def test_it_objects_to_trials_unlike_those_of_fit(change, message, caplog):
    transformer = WaveletTransformer(MODWT(level=2)).fit(TRIALS.to_epochs())
    try:
        transformer.transform(change(TRIALS.to_epochs()))
    except InputError as error:
        logging.getLogger("wavemi").error(error)
    assert message in caplog.text


def test_the_transformer_names_a_flat_channel_of_an_array(caplog):
    X = np.random.default_rng(0).standard_normal((4, 3, 64))
    transformer = WaveletTransformer(MODWT(level=2)).fit(X)
    transformer.transform(X)
    assert not caplog.text
    transformer.transform(X * [[1], [0], [1]])
    assert "flat, counted from 0: 1." in caplog.text
