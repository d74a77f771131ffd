"""Editing a class of one's own computes its tensors and folds again, and nothing else does."""

import sys
from types import ModuleType

import pytest
from builders import csp_decoder, encode, noise_trials
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from wavemi import Decoder
from wavemi.cache.own_code import own_code
from wavemi.data import Cache, Segments
from wavemi.evaluation import Protocol
from wavemi.experiment import Experiment, Search
from wavemi.features import Features
from wavemi.models import EstimatorClassifier
from wavemi.transforms import MODWT

HELPERS = """
FLOOR = 0.5
def soften(x, power=1.0):
    return (x + FLOOR) ** power
"""

SOURCE = """
import functools, numpy as np, torch
import my_helpers
from wavemi.features import Features
from wavemi.transforms import MODWT

ROWS, WEIGHTS, CALLS, n_calls = [0, 1], np.array([1.5]), [], 0

@functools.cache
def gain():
    return 2.5

class Base(Features):
    offset = 3.5
    count = 0
    @property
    def shift(self):
        return self.offset + 4.5

class Mine(Base):
    def summarise(self, signals, transform):
        "Documented."
        global n_calls
        n_calls += 1  # counted
        CALLS.append(1)
        spread = (lambda x: x.var(-1) * 5.5)(transform(signals)[:, :, ROWS])
        return my_helpers.soften(spread * gain() * WEIGHTS.item() + self.shift)

class Louder(MODWT):
    def forward(self, x):
        return 6.5 * super().forward(x)
"""


@pytest.fixture
def steps(monkeypatch):
    """The transform and features after an edit. Like a notebook's, their code has no file."""

    def define(old="", new=""):
        assert old in HELPERS + SOURCE
        for name, text in {"my_helpers": HELPERS, "my_steps": SOURCE}.items():
            monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
            exec(text.replace(old, new), vars(module))
        return module.Louder(level=2), module.Mine()

    return define


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x.var(", "x.std("),
        ("[0, 1]", "[1, 2]"),
        ("power=1.0", "power=2.0"),
        ("(x + FLOOR)", "(x - FLOOR)"),
        *((f"{digit}.5", "9.0") for digit in range(7)),
    ],
)
def test_an_edit_anywhere_in_the_users_code_gives_new_tensors(steps, old, new, tmp_path):
    def tensors(cache, *edit):
        return encode(noise_trials(4), *steps(*edit), Segments(), cache).array.tolist()

    assert tensors(Cache(tmp_path)) != tensors(Cache(tmp_path), old, new) == tensors(None, old, new)


def test_running_the_code_or_editing_a_comment_is_no_edit(steps, tmp_path):
    first, hashes = steps(), set()
    for same in (first, first, steps(), steps("# counted", "# counted here\n\n")):
        encode(noise_trials(4), *same, Segments(), Cache(tmp_path))
        hashes.add(own_code(*same))
    assert len(hashes) == 1


def test_our_own_and_scikit_learns_classes_have_no_hash():
    assert own_code(Decoder(EstimatorClassifier(LinearDiscriminantAnalysis()), transform=MODWT())) == ""


def test_folds_that_were_finished_before_an_edit_are_not_taken_over(steps, tmp_path):
    def predictions(*edit):
        transform, features = steps(*edit)
        decoder = Decoder(
            EstimatorClassifier(LinearDiscriminantAnalysis()), transform=transform, features=features
        )
        return Experiment(noise_trials(), decoder, Protocol(n_folds=2)).run(progress_dir=tmp_path).predictions

    first = predictions()
    assert predictions().equals(first)
    assert len(list(tmp_path.iterdir())) == 1
    assert not predictions("x.var(", "x.mean(").equals(first)


@pytest.mark.parametrize("in_search", [False, True])
def test_a_run_is_known_by_the_code_of_its_method_and_of_its_candidates(steps, in_search):
    def fingerprint(*edit):
        transform, features = steps(*edit)
        own = Decoder(
            EstimatorClassifier(LinearDiscriminantAnalysis()), transform=transform, features=features
        )
        method, search = (csp_decoder(), Search(2, {"own": own})) if in_search else (own, None)
        return Experiment(noise_trials(), method, Protocol(), search=search).describe().fingerprint

    assert fingerprint() == fingerprint() != fingerprint("6.5", "7")


def test_the_code_of_ones_own_segments_counts_too(tmp_path):
    def tensors(gain):
        class Louder(Segments):
            def __call__(self, signals, sfreq):
                return gain * super().__call__(signals, sfreq)

        return encode(noise_trials(4), None, Features(), Louder(1), Cache(tmp_path)).array

    assert (tensors(2) == 2 * tensors(1)).all()
