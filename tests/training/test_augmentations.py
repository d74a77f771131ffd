import pytest
import torch

from wavemi.errors import InputError
from wavemi.training.augmentations import ChannelDropout, GaussianNoise, RecombineSegments, TimeShift


@pytest.fixture(autouse=True)
def _seed():
    torch.manual_seed(0)


def labels(x):
    return torch.arange(len(x)) % 3


@pytest.mark.parametrize("shape", [(12, 4, 50), (12, 4, 5, 7)])
@pytest.mark.parametrize(
    "augment", [RecombineSegments(), TimeShift(0.3), GaussianNoise(), ChannelDropout(0.5)]
)
def test_a_seeded_new_batch_of_the_same_shape_comes_back(augment, shape):
    x = torch.randn(shape, dtype=torch.float64)
    original = x.clone()
    results = []
    for seed in (1, 1, 2):
        torch.manual_seed(seed)
        results.append(augment(x, labels(x)))
    assert (results[0].shape, results[0].dtype) == (x.shape, x.dtype)
    assert torch.equal(results[0], results[1])
    assert not torch.equal(results[0], results[2])
    assert torch.equal(x, original)


@pytest.mark.parametrize(
    "augment", [RecombineSegments(8, 0), TimeShift(0), GaussianNoise(0), ChannelDropout(0)]
)
def test_zero_strength_changes_nothing(augment):
    x = torch.randn(12, 4, 50)
    assert torch.equal(augment(x, labels(x)), x)


def test_segments_keep_their_class_time_and_channels():
    x = torch.arange(600 * 2 * 40).reshape(600, 2, 40)
    y = labels(x)
    result = RecombineSegments(n_segments=4, probability=0.3)(x, y)
    donors = result // 80
    assert torch.equal(result % 80, x % 80)
    assert (y[donors] == y[:, None, None]).all()
    assert torch.equal(donors, donors[:, :1, ::10].repeat_interleave(10, -1).expand_as(donors))
    mixed = donors.amin((1, 2)) != donors.amax((1, 2))
    assert mixed.float().mean() == pytest.approx(0.3, abs=0.06)


def test_a_trial_alone_in_its_class_is_kept():
    x = torch.randn(3, 2, 40)
    assert torch.equal(RecombineSegments(probability=1)(x, labels(x)), x)


def test_shifts_span_the_limit_and_move_channels_together():
    x = torch.zeros(300, 2, 50)
    x[..., 25] = 1
    peaks = TimeShift(0.1)(x, labels(x)).argmax(-1)
    assert torch.equal(peaks[:, 0], peaks[:, 1])
    assert peaks.unique().tolist() == list(range(20, 31))


def test_noise_follows_each_channels_amplitude():
    x = torch.randn(20, 2, 1000) * torch.tensor([[1.0], [50.0]])
    noise = GaussianNoise(0.2)(x, labels(x)) - x
    assert noise.std((0, 2)).tolist() == pytest.approx([0.2, 10], rel=0.03)


def test_whole_channels_are_dropped_at_the_given_rate():
    x = torch.ones(200, 10, 3, 5)
    kept = ChannelDropout(0.25)(x, labels(x)).mean((2, 3))
    assert kept.unique().tolist() == [0, 1]
    assert kept.mean() == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: RecombineSegments(n_segments=0), "n_segments"),
        (lambda: RecombineSegments(probability=50), "probability"),
        (lambda: TimeShift(-0.1), "max_fraction"),
        (lambda: GaussianNoise(float("nan")), "scale"),
        (lambda: ChannelDropout(2), "probability"),
        (lambda: ChannelDropout()(torch.ones(4, 9), torch.zeros(4)), "n_channels"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
