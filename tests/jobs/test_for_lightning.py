import numpy as np
import pandas as pd
import pytest
from builders import choices
from lightning.pytorch import Trainer
from lightning.pytorch.tuner import Tuner

from wavemi import InputError, for_lightning
from wavemi.evaluation import Result
from wavemi.jobs.grammar import assignments
from wavemi.models import ClassifierModule

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")

SMALL = {"budget": "smoke", "data.n_subjects": 2, "data.n_sessions": 1, "data.n_runs": 2, "data.n_trials": 12}
WITHOUT_A_NETWORK = ("csp_lda", "tangent_space", "wpd_csp_forest")
QUICK = {
    "stft_shallow_cnn": {"trainer.patience": 1, "trainer.lr": 0.01, "alignment": "online", "seed": 3},
    "wavelet_net": {"augment": "shift_noise", "trainer.batch_size": 4, "protocol": "cross_subject"},
    "wavelet_transfer": {"calibration_trials": 8},
    "wpd_wnn": {"data.channels": "central"},
    "superlet_resnet18": {"protocol": "within_subject", "trainer.max_epochs": 2},
}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "experiment",
    [
        pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
        for name in choices("experiment")
        if name not in WITHOUT_A_NETWORK
    ],
)
def test_a_plain_trainer_gives_the_predictions_of_that_fold(train, experiment):
    settings = SMALL | ({"trainer.max_epochs": 6} | QUICK[experiment] if experiment in QUICK else {})
    result = Result.load(train(*assignments({"experiment": experiment}, settings)))
    fold = int(result.predictions["fold"].max())
    expected = result.predictions.query("fold == @fold").drop(columns="fold").reset_index(drop=True)

    module, data = for_lightning(experiment, settings=settings, fold=fold)
    trainer = Trainer(max_epochs=module.recipe.max_epochs)
    trainer.fit(module, data)
    found = data.by_trial(trainer.predict(module, data))
    pd.testing.assert_frame_equal(found, expected, atol=1e-5, check_dtype=False)
    curves = result.curves.query("fold == @fold")
    np.testing.assert_allclose([record["train_loss"] for record in module.history], curves["train_loss"])
    (scores,) = trainer.test(module, data)
    alone = result
    if result.info.remove_lean:
        alone = Result.load(train(*assignments({"experiment": experiment, "remove_lean": False}, settings)))
    assert scores["test_accuracy"] == pytest.approx(alone.metrics["by_fold"][fold]["sample_accuracy"])

    trainer.save_checkpoint("final.ckpt")
    loaded = ClassifierModule.load_from_checkpoint("final.ckpt")
    pd.testing.assert_frame_equal(data.by_trial(trainer.predict(loaded, data)), found)


@pytest.mark.parametrize("optimizer", ["adam", {"_target_": "torch.optim.SGD", "lr": 0.5}], ids=str)
def test_the_tuner_sets_the_rate_and_the_batch_size_of_the_next_fit(optimizer):
    settings = {"trainer.patience": 9, "trainer.batch_size": 2, "trainer.optimizer": optimizer}
    module, data = for_lightning("stft_shallow_cnn", SMALL | settings)
    before = [weight.clone() for weight in module.parameters()]
    trainer = Trainer(max_epochs=6)
    rate = Tuner(trainer).lr_find(module, datamodule=data, num_training=25, max_lr=1e-3).suggestion()
    size = Tuner(trainer).scale_batch_size(module, datamodule=data, max_trials=2)
    assert all(weight.equal(old) for weight, old in zip(module.parameters(), before, strict=True))
    trainer.fit(module, data)
    assert [record["epoch"] for record in module.history] == [*range(6)]
    assert module.history[0]["lr"] == module.hparams["recipe"]["lr"] == pytest.approx(rate)
    assert trainer.train_dataloader.batch_size == size > 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"settings": {"search.n_folds": 2}}, "trains several networks"),
        ({"settings": {"start_from": "others"}}, "before the fold's own"),
        ({"experiment": "wavelet_transfer", "settings": {"tune": False}}, "nothing to train"),
        ({"settings": {"logger": "csv"}}, "belongs to the Trainer"),
        ({"settings": {"trainer.lrr": 1}}, "Did you mean 'trainer.lr'"),
        ({"experiment": "csp_lda"}, "has no network"),
        ({"fold": 4}, "are 0 to 3"),
        ({"fold": -1}, "are 0 to 3"),
    ],
)
def test_what_one_fit_cannot_do_is_refused(arguments, message):
    settings = SMALL | arguments.get("settings", {})
    with pytest.raises(InputError, match=message):
        for_lightning(**{"experiment": "wavelet_net"} | arguments | {"settings": settings})


def test_the_caller_hears_of_a_leak_and_of_settings_that_their_trainer_needs(caplog):
    for_lightning("wpd_wnn", SMALL | {"data.channels": "central"})
    assert "Leaky" not in caplog.text
    assert "Trainer" not in caplog.text
    settings = {"protocol": "published", "trainer.gradient_clip_val": 1, "callbacks": "weight_averaging"}
    for_lightning("wpd_wnn", SMALL | {"data.channels": "central"} | settings)
    assert "Leaky: samples of" in caplog.text
    assert "give them to yours: gradient_clip_val, callbacks" in caplog.text
