"""`spatial=csp` on its whole way: folds, the cache, decoders, reports and the study."""

from dataclasses import replace
from functools import partial

import lightning
import numpy as np
import pandas as pd
import pytest
from builders import csp_decoder, noise_trials, save_trials
from scipy import stats

from wavemi import Decoder, InputError, MethodClassifier, for_lightning
from wavemi.data import Cache, Simulated
from wavemi.evaluation import Protocol, Result
from wavemi.experiment import Experiment, Search
from wavemi.features import Images, SpatialFilter
from wavemi.jobs.composing import compose
from wavemi.models import NetworkClassifier, ShallowCNN, Training, WaveletTransfer
from wavemi.training.classifier import FitOptions
from wavemi.transforms import Superlet

SMALL = ("budget=smoke", "data.subjects=[1]", "data.n_trials=8", "protocol=cross_session")


def small_network(layout="stacked", **options):
    classifier = NetworkClassifier(partial(ShallowCNN, n_kernels=2, pool=2), Training(max_epochs=1))
    return Decoder(
        classifier, transform=Superlet(128, [10, 20], stride=16), features=Images(layout), **options
    )


@pytest.fixture
def learned_from(monkeypatch):
    """The trial numbers that each fit of a spatial filter saw."""
    seen, fit = [], SpatialFilter.fit

    def recorded(self, trials):
        seen.append(set(trials.table["trial"]))
        return fit(self, trials)

    monkeypatch.setattr(SpatialFilter, "fit", recorded)
    return seen


def test_it_sees_neither_validation_trials_nor_what_an_inner_search_holds_out(learned_from):
    trials, protocol = noise_trials(40), Protocol("run", n_folds=2, validation_size=0.2)
    experiment = Experiment(trials, small_network(spatial="csp"), protocol, search=Search(2))
    experiment.folds = [fold := experiment.folds[0]]
    experiment.run()
    fits = [*protocol.inner_folds(fold, trials.table, 1, 2, 0), fold]
    assert all(len(each.validation) and len(each.test) for each in fits)
    assert learned_from == [set(trials.table["trial"][each.train]) for each in fits]


def test_noise_scores_chance_where_a_filter_from_all_trials_would_score_high():
    trials = noise_trials(80, n_channels=64)
    honest = Experiment(trials, csp_decoder(spatial="csp"), Protocol("run")).run().metrics
    mixed = SpatialFilter().fit(trials).transform(trials.signals)
    leaked = Experiment(replace(trials, signals=mixed, ch_names=("a", "b")), csp_decoder(), Protocol("run"))
    assert honest["accuracy"] < honest["chance_threshold"] < leaked.run().metrics["accuracy"]


@pytest.mark.parametrize(("split_by", "is_leaky"), [("sample", True), ("trial", False)])
def test_an_image_of_each_virtual_channel_is_a_sample_and_splitting_those_is_leaky(split_by, is_leaky):
    decoder, protocol = small_network("per_channel", spatial="csp"), Protocol(split_by, test_size=0.25)
    experiment = Experiment(noise_trials(n_channels=5), decoder, protocol)
    assert (len(experiment.folds[0].train), len(experiment.folds[0].test)) == (36, 12)
    assert experiment.run().metrics["leaky"] is is_leaky


def test_the_folds_leave_nothing_in_the_cache(tmp_path):
    experiment = Experiment(
        noise_trials(), small_network(spatial="csp"), Protocol("run", n_folds=2), cache=Cache(tmp_path)
    )
    experiment.run()
    experiment.refit()
    assert list((tmp_path / "tensors").iterdir()) == []


def test_one_filter_for_several_people_gets_a_note(trials):
    for protocol, has_note in ((Protocol("run"), False), (Protocol("subject", per_subject=False), True)):
        notes = Experiment(trials, csp_decoder(spatial="csp"), protocol).describe().notes
        assert any("One spatial filter serves all subjects" in note for note in notes) is has_note


@pytest.mark.parametrize("alignment", ["none", "online"])
def test_a_saved_decoder_gives_the_same_from_a_file_and_live(tmp_path, alignment):
    source = Simulated(n_subjects=1, n_sessions=1, n_runs=1)
    decoder = small_network(spatial="csp", alignment=alignment).fit(source.load())
    decoder.save(tmp_path / "decoder")
    loaded, (recording,) = Decoder.load(tmp_path), source.recordings()
    signals = recording.signals[0, :, : 12 * 128]
    windows = source.load()[:3]
    windows = replace(windows, signals=np.stack(np.split(signals, 3, axis=1)).astype(np.float32))
    expected = decoder.predict_proba(windows)
    np.testing.assert_array_equal(loaded.predict_proba(windows), expected)
    stream = loaded.stream(sfreq=128, ch_names=recording.ch_names, every=4)
    np.testing.assert_allclose(stream.push(signals).probabilities, expected, atol=1e-5)


def test_the_first_releases_members_for_samples_work_with_it():
    trials, decoder = noise_trials(), small_network("per_channel", spatial="csp")
    samples = decoder.encode(trials)
    decoder.fit_samples(samples, samples.select(np.arange(0)), FitOptions())
    expected = small_network("per_channel", spatial="csp").fit(trials).predict_proba(trials)
    inputs = decoder.inputs(samples)
    np.testing.assert_allclose(inputs.by_trial(decoder.classifier.predict_proba(inputs))[1], expected)


def test_a_start_hands_down_its_filter_and_must_have_the_same_one():
    start, trials = small_network(spatial="csp").fit(noise_trials(seed=1)), noise_trials()
    tuned = Experiment(trials, small_network(spatial="csp"), Protocol("run"), start_from=start).refit()
    np.testing.assert_array_equal(tuned.spatial.filters_, start.spatial.filters_)
    for other in (None, SpatialFilter(band=(8, 13))):
        with pytest.raises(InputError, match="its spatial is"):
            Experiment(trials, small_network(spatial=other), Protocol("run"), start_from=start)


@pytest.mark.slow
def test_the_frozen_resnet_refuses_to_be_tuned_and_can_be_tested_as_it_is(train, wavemi, tmp_path):
    start = f"start_from={train('experiment=csp_superlet_resnet', *SMALL, 'refit=true')}"
    others = ("experiment=csp_superlet_resnet", *SMALL, "data.subjects=[2]", start)
    code, output = wavemi("train", *others, f"output_dir={tmp_path / 'tuned'}")
    assert (code, "cannot be tuned" in output) == (1, True)
    assert Result.load(train(*others, "tune=false")).info.weights.endswith("not tuned")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("experiment=csp_lda spatial.band=[8,13]", "spatial=none has no setting spatial.band"),
        ("experiment=csp_superlet_resnet spatial.band=[35,45]", "the transform reads 8 to 30 Hz"),
        ("experiment=csp_lda search.n_folds=2 search.grid={spatial:{name:[none,csp]}}", "only a label"),
    ],
)
def test_settings_that_would_do_nothing_or_leave_nothing_are_refused(wavemi, tmp_path, words, message):
    code, output = wavemi("train", *words.split(), *SMALL, f"output_dir={tmp_path}")
    assert (code, message in output) == (1, True), output


def test_a_decoder_that_was_pickled_without_the_attribute_has_no_filter():
    decoder = csp_decoder().fit(trials := noise_trials())
    expected = decoder.predict_proba(trials)
    del decoder.spatial
    np.testing.assert_array_equal(decoder.predict_proba(trials), expected)


@pytest.mark.parametrize(
    ("data", "experiment"), [("physionet", "wpd_multiscale_cnn"), ("ofner2017", "wpd_wnn")]
)
def test_the_study_gives_a_method_no_other_task_on_its_own_dataset(data, experiment):
    own, baseline = (
        compose(["study=spatial_filter", f"data={data}", f"experiment={name}"])[0]
        for name in (experiment, "csp_lda")
    )
    assert own["data"] == baseline["data"]
    assert own["preprocess"] | {"notch": None} == baseline["preprocess"]


def test_a_network_that_needs_positions_refuses_it_before_any_file_is_read(wavemi, tmp_path):
    with pytest.raises(InputError, match="position of each electrode"):
        Decoder(NetworkClassifier(WaveletTransfer), spatial="csp")
    with pytest.raises(InputError, match="Unknown spatial 'cps'"):
        csp_decoder(spatial="cps")
    missing = ("data=files", f"data.path={tmp_path / 'missing.edf'}", f"output_dir={tmp_path / 'out'}")
    code, output = wavemi("train", "experiment=wavelet_transfer", "spatial=csp", *missing)
    assert (code, "position of each electrode" in output) == (1, True)


def test_our_training_comes_with_the_filter_only_where_it_is_listed_and_can_be_declined():
    def crops(*overrides):
        return compose(overrides)[0]["segments"]["length"]

    assert (
        crops("experiment=wpd_wnn", "spatial=csp")
        == crops("experiment=wpd_multiscale_cnn", "spatial=csp")
        == 1
    )
    assert crops("experiment=wpd_wnn") == crops("experiment=wpd_wnn", "spatial=csp", "few_trials=none") == 0.5
    shorter = compose(["experiment=wpd_wnn", "spatial=csp", "segments.length=0.1"])[0]
    assert shorter["segments"]["step"] is None  # or most of each trial would be skipped
    assert crops("experiment=stft_shallow_cnn", "spatial=csp") is None
    for name in ("wpd_wnn", "wpd_multiscale_cnn"):
        alone, published = (
            compose([f"experiment=filter_alone/{name}", "spatial=csp"])[0],
            compose([f"experiment={name}"])[0],
        )
        assert {key for key in alone if alone[key] != published[key]} == {"name", "spatial", "output_dir"}


@pytest.mark.parametrize("experiment", ["wpd_multiscale_cnn", "wavelet_net"])
def test_the_report_draws_the_patterns_and_calls_the_additions_ours(train, experiment):
    folder = train(f"experiment={experiment}", "spatial=csp", *SMALL, "report=true")
    result, page = Result.load(folder), (folder / "report.html").read_text()
    assert result.arrays["spatial_patterns"].shape == (2, len(result.info.ch_names))
    assert "Scalp patterns of our spatial filter" in page
    assert "Learned scalp patterns" not in page
    assert ("our training" in page) is (experiment == "wpd_multiscale_cnn")
    assert "ramoser2000" in (folder / "sources.bib").read_text()


def test_channels_without_positions_get_their_patterns_drawn_too(train, tmp_path):
    path = save_trials(tmp_path / "pins.npz", noise_trials(ch_names=["pin 1", "pin 2", "pin 3"]))
    folder = train("experiment=csp_lda", "spatial=csp", "data=files", f"data.path={path}", "report=true")
    assert "Scalp patterns of our spatial filter" in (folder / "report.html").read_text()


def test_a_search_chooses_among_its_settings(train):
    grid = "search.grid={spatial:{band:[[45,60],[8,30]]}}"
    folder = train(
        "experiment=csp_lda",
        "preprocess.lowpass=null",
        "spatial=csp",
        "data.subjects=[1]",
        "protocol=cross_session",
        "search.n_folds=2",
        grid,
    )
    assert Result.load(folder).metrics["by_fold"][0]["chosen"] == "spatial.band=[8, 30]"


def test_for_lightning_repeats_the_fold(train):
    settings = dict(text.split("=") for text in SMALL) | {"data.subjects": [1], "data.n_trials": 8}
    module, data = for_lightning("stft_shallow_cnn", settings | {"spatial": "csp"})
    trainer = lightning.Trainer(max_epochs=module.recipe.max_epochs, logger=False, enable_checkpointing=False)
    trainer.fit(module, data)
    expected = Result.load(train("experiment=stft_shallow_cnn", "spatial=csp", *SMALL)).predictions
    found = data.by_trial(trainer.predict(module, data))
    np.testing.assert_allclose(found["p_left_hand"], expected["p_left_hand"], atol=1e-6)


def test_the_superlet_resnet_learns_from_thirty_trials_and_its_filter_finds_the_motor_cortex():
    trials = Simulated(n_subjects=1, n_runs=2, channels="motor", effect=1.3).load()
    method = MethodClassifier(
        "csp_superlet_resnet", sfreq=trials.sfreq, ch_names=trials.ch_names, settings={"budget": "smoke"}
    )
    method.fit(trials.signals[:30], trials.labels[:30])
    assert method.score(trials.signals[30:], trials.labels[30:]) > 0.8
    left_hand, right_hand = (trials.ch_names[i] for i in method.decoder_.spatial.patterns_.argmax(axis=1))
    assert (int(left_hand[-1]) % 2, int(right_hand[-1]) % 2) == (0, 1)  # even numbers lie on the right


@pytest.mark.slow
def test_the_study_tests_each_method_against_itself_and_against_the_baseline(train):
    methods = "experiment=csp_lda,stft_shallow_cnn,wpd_csp_forest"
    folder = train(
        "study=spatial_filter", methods, "budget=smoke", "data.n_trials=12", "protocol=cross_session"
    )
    tests, scores = pd.read_csv(folder / "tests.csv"), pd.read_csv(folder / "by_subject.csv")
    tests = tests.set_index(["first", "second"])
    rows = [
        f"{method}, {spatial}" for method in methods[11:].split(",") for spatial in ("spatial=none", "csp")
    ]
    assert set(tests.index) == {*((rows[0], row) for row in rows[1:]), (rows[3], rows[2]), (rows[5], rows[4])}
    own = scores[scores["experiment"] == "wpd_csp_forest"].groupby("spatial")["accuracy"]
    expected = stats.ttest_rel(own.get_group("csp").to_numpy(), own.get_group("none").to_numpy()).pvalue
    assert 0 < expected < 1
    assert tests.loc[(rows[5], rows[4]), "p_t"] == pytest.approx(expected)
    page = " ".join((folder / "report.html").read_text().split())
    assert "The rows differ" not in page
    assert (folder / "table.tex").read_text().count("CSP + LDA &") == 1  # its two scores stand side by side


@pytest.mark.real
@pytest.mark.slow
def test_on_real_people_the_filter_lifts_the_shallow_cnn_to_csp_with_lda(train, real_data):
    people = ("data=physionet", f"data.root={real_data}", "data.download=false", "data.subjects=[2,7]")

    def accuracy(*settings):
        return Result.load(train(*people, "data.channels=motor", "budget=quick", *settings)).metrics[
            "accuracy"
        ]

    filtered = accuracy("experiment=stft_shallow_cnn", "spatial=csp")
    assert filtered > accuracy("experiment=stft_shallow_cnn") + 0.05
    assert filtered > accuracy("experiment=csp_lda") - 0.05
    assert accuracy("experiment=stft_shallow_cnn", "spatial=csp", "control=shuffled_labels") < 0.63
