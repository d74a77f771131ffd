import pickle
from dataclasses import replace

import numpy as np
import pytest
import torch
from builders import encode, noise_trials
from lightning.pytorch import Trainer

from wavemi import InputError
from wavemi.data import Cache, Segments, TrialsDataModule
from wavemi.features import Features, Images
from wavemi.models import ClassifierModule, ShallowCNN
from wavemi.transforms import CWT, MODWT, MODWTMRA, STFT, Superlet, WaveletPacket

FREQS = [8, 10, 12, 20]


def test_segments_are_the_windows_of_their_trial():
    trials = noise_trials(n_trials=3)
    samples = encode(trials, None, Features(), Segments(length=0.75, step=0.5))
    assert samples.trial_index.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert samples.labels.tolist() == [0, 0, 0, 1, 1, 1, 0, 0, 0]
    np.testing.assert_array_equal(samples.inputs()[5], trials.signals[1, :, 128:224])


@pytest.mark.parametrize("segments", [Segments(3), Segments(0), Segments(1, 0), Segments(step=1)])
def test_impossible_segments_are_refused(segments):
    with pytest.raises(InputError, match=r"segments\."):
        encode(noise_trials(), None, Features(), segments)


def test_a_channel_image_knows_its_trial():
    trials, transform = noise_trials(n_trials=2), Superlet(128, FREQS)
    samples = encode(trials, transform, Images("per_channel"), Segments())
    assert samples.trial_index.tolist() == [0, 0, 0, 1, 1, 1]
    expected = transform(torch.tensor(trials.signals[1, 2])).log()
    torch.testing.assert_close(samples.inputs()[5, 0], expected, atol=1e-3, rtol=0)


def test_sample_values_are_averaged_by_trial():
    samples = encode(noise_trials(n_trials=3), None, Features(), Segments(1)).select(np.array([0, 1, 5]))
    index, means = samples.by_trial(np.array([[1.0], [3.0], [7.0]]))
    assert (index.tolist(), means.tolist()) == ([0, 2], [[2.0], [7.0]])


def test_only_a_changed_signal_or_setting_computes_again(tmp_path):
    calls = []

    def computes(trials, features, **settings):
        transform = Superlet(128, FREQS, **settings)
        transform.register_forward_hook(lambda *_: calls.append(1))
        before = len(calls)
        encode(trials, transform, features, Segments(), Cache(tmp_path))
        return len(calls) > before

    trials = noise_trials()
    assert computes(trials, Images())
    assert not computes(trials, Images())
    assert not computes(trials, Images(size=32, colormap="jet"))
    assert computes(trials, Images("per_channel"))
    assert computes(trials, Images(), base_cycles=2)
    assert computes(replace(trials, signals=trials.signals * 1.001), Images())


@pytest.mark.parametrize(
    "transform",
    [Superlet(128, FREQS), CWT(128, FREQS), STFT(128), MODWT(), MODWTMRA(), WaveletPacket()],
    ids=lambda transform: type(transform).__name__,
)
def test_the_datamodule_serves_each_transform_from_its_cache(transform, tmp_path):
    trials = noise_trials()
    data = TrialsDataModule(trials, transform, split=([0, 1], [], [5, 7]), cache=Cache(tmp_path))
    data.setup()
    inputs, labels = next(iter(data.test_dataloader()))
    torch.testing.assert_close(inputs, transform(torch.tensor(trials.signals[[5, 7]])), atol=1e-3, rtol=1e-3)
    assert labels.tolist() == [1, 1]
    assert isinstance(data.sides["test"].array, np.memmap)


def test_another_process_gets_the_cache_entry_and_not_a_copy(tmp_path):
    samples = encode(noise_trials(), Superlet(128, np.arange(5, 40)), Images(), Segments(), Cache(tmp_path))
    sent = pickle.dumps(samples)
    assert len(sent) < samples.array.nbytes / 10
    torch.testing.assert_close(pickle.loads(sent).inputs(), samples.inputs())


def test_a_plain_trainer_learns_from_the_datamodule(trials):
    torch.manual_seed(0)
    data = TrialsDataModule(trials, Superlet(128, np.arange(8, 28, 2), stride=8), Images(), batch_size=16)
    module = ClassifierModule(ShallowCNN(data.input_shape, data.n_classes))
    trainer = Trainer(max_epochs=12, logger=False, enable_checkpointing=False, enable_progress_bar=False)
    trainer.fit(module, datamodule=data)
    assert trainer.test(module, datamodule=data, verbose=False)[0]["test_accuracy"] > 0.7
    assert torch.cat(trainer.predict(module, datamodule=data)).shape == (26, 2)


def test_a_split_or_rate_that_is_wrong_is_refused():
    with pytest.raises(InputError, match="names a trial twice"):
        TrialsDataModule(noise_trials(), split=([0, 1], [], [1])).setup()
    with pytest.raises(InputError, match="is for 250 Hz"):
        TrialsDataModule(noise_trials(), Superlet(250, FREQS)).setup()


def test_the_rate_is_part_of_the_cache_key_and_sets_a_samples_length(tmp_path):
    for sfreq, shape in [(128, (48, 3, 128)), (64, (96, 3, 64))]:
        samples = encode(noise_trials(sfreq=sfreq), None, Features(), Segments(1), Cache(tmp_path))
        assert (samples.array.shape, samples.seconds) == (shape, 1)
