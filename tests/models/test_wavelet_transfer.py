import numpy as np
import pytest
import torch

from wavemi.data import Alignment, Preprocess, Simulated
from wavemi.errors import InputError
from wavemi.models import WaveletTransfer
from wavemi.models.template import MIRRORED, SITES, projection

HANDS = ["left_hand", "right_hand"]


def network(ch_names, n_times=320, sfreq=80, class_names=HANDS, **options):
    shape = (len(ch_names), n_times)
    return WaveletTransfer(
        shape, len(class_names), sfreq=sfreq, ch_names=ch_names, class_names=class_names, **options
    )


def aligned(subjects, channels="motor", sfreq=80, tmax=4.0):
    source = Simulated(
        n_subjects=4, subjects=subjects, n_sessions=1, n_runs=2, channels=channels, tmax=tmax, effect=1.5
    )
    trials = Alignment("offline").offline(source.load(Preprocess(8, 30, resample=sfreq)))
    return trials, torch.from_numpy(trials.signals), torch.from_numpy(trials.labels)


@pytest.fixture(scope="module")
def shared():
    trials, x, y = aligned([1, 2, 3])
    fitted = network(trials.ch_names).eval()
    fitted.initialise(x, y)
    return fitted


def test_the_template_is_its_own_projection_and_an_unplaced_channel_says_nothing():
    np.testing.assert_allclose(projection(SITES), np.eye(21), atol=1e-8)
    few = projection(["C4", "Channel 1", "C3"])
    assert [SITES[i] for i in few[[0, 2]].argmax(axis=1)] == ["C4", "C3"]
    np.testing.assert_allclose(few @ few.T, np.diag([1, 0, 1]), atol=1e-8)
    assert [SITES[MIRRORED[SITES.index(name)]] for name in ("FC5", "C3", "Cz", "CP2")] == [
        "FC6",
        "C4",
        "Cz",
        "CP1",
    ]


@pytest.mark.parametrize(
    ("channels", "sfreq", "tmax"), [("motor", 80, 4), (["C4", "C3"], 80, 2), ("central", 128, 3)]
)
def test_the_shared_part_decodes_a_new_person_in_any_form(shared, channels, sfreq, tmax):
    trials, x, y = aligned([4], channels, sfreq, tmax)
    heir = network(trials.ch_names, trials.n_times, sfreq).eval()
    heir.inherit(shared)
    assert (heir(x).argmax(1) == y).float().mean() > 0.75


def test_a_mirrored_trial_gets_the_other_hand_even_after_training():
    x, y = torch.randn(16, 21, 160, generator=torch.Generator().manual_seed(0)), torch.arange(16) % 2
    model = network(SITES, 160)
    model.initialise(x, y)
    torch.nn.functional.cross_entropy(model(x), y).backward()
    torch.optim.SGD([model.shared.head_change], lr=100).step()
    torch.testing.assert_close(model(x[:, MIRRORED]), model(x).flip(1), atol=1e-4, rtol=1e-3)


def test_classes_are_inherited_by_name_and_new_ones_keep_their_own_start(shared):
    heir = network(["C3", "C4"], class_names=["feet", "right_hand", "left_hand"])
    feet = heir.shared.filters[0].clone()
    heir.inherit(shared)
    assert heir.shared.filters.equal(torch.stack([feet, *shared.shared.filters.flip(0)]))


def test_the_personal_part_trains_alone_and_then_joins_the_shared_one(shared):
    trials, x, y = aligned([4])
    model = network(trials.ch_names, one_person=True)
    model.initialise(x, y)
    model.inherit(shared)
    assert {name.split(".")[0] for name, p in model.named_parameters() if p.requires_grad} == {"personal"}
    torch.testing.assert_close(model.eval()(x), shared(x) + model.personal(x))


def tuned(start, x, y, ch_names):
    model = network(ch_names, one_person=True, version=2)
    model.initialise(x, y)
    model.inherit(start)
    model.after_inheriting(x, y)
    return model.eval()


def test_a_personal_part_that_only_learned_noise_counts_little(shared):
    trials, x, y = aligned([4])
    noise = torch.randn(x.shape, generator=torch.Generator().manual_seed(0))
    of_noise, of_signal = tuned(shared, noise, y, trials.ch_names), tuned(shared, x, y, trials.ch_names)
    assert (of_noise.personal(noise).argmax(1) == y).float().mean() > 0.9
    assert of_noise.votes[1] < 0.6 < 1 < of_signal.votes[1]


def test_the_shared_part_gives_way_where_the_hands_are_reversed(shared):
    trials, x, y = aligned([4])
    model = tuned(shared, x[:24], 1 - y[:24], trials.ch_names)
    assert model.votes[0] == pytest.approx(0.1)
    assert (model(x[24:]).argmax(1) == 1 - y[24:]).float().mean() > 0.75


def test_one_trial_of_each_class_is_enough_and_a_tuned_start_is_judged_as_it_is(shared):
    trials, x, y = aligned([4])
    rows = [y.tolist().index(0), y.tolist().index(1)]
    first = tuned(shared, x[rows], y[rows], trials.ch_names)
    assert first.votes[1] == pytest.approx(0.5, abs=1e-3)
    again = tuned(tuned(shared, x[24:], y[24:], trials.ch_names), x[rows], y[rows], trials.ch_names)
    assert again.votes[1] > 0.55


def test_a_montage_without_c3_and_c4_is_refused():
    with pytest.raises(InputError, match=r"needs the electrodes C3 and C4.*ch_names"):
        network(["C3", "Cz"])
