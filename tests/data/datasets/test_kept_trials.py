import shutil
from dataclasses import asdict

import pandas as pd
import pytest

from wavemi.data import Cache, PhysioNet, Preprocess
from wavemi.data.datasets import base, physionet

pytestmark = pytest.mark.real

BAND = Preprocess(8, 30, notch=100)  # the notch is skipped, with a note


@pytest.fixture
def load(real_data, tmp_path, monkeypatch):
    """Load two runs, and say how many files that read."""
    (root := tmp_path / "data").mkdir()
    for name in ("S001R04.edf", "S001R08.edf"):
        shutil.copy(next(real_data.rglob(name)), root)
    reads, read = [], physionet.read_raw
    monkeypatch.setattr(physionet, "read_raw", lambda path: reads.append(path) or read(path))

    def load(preprocess=BAND, limit_gb=1, **settings):
        reads.clear()
        source = PhysioNet(root=str(root), subjects=[1], runs=[4, 8], download=False, **settings)
        return source.load(preprocess, Cache(tmp_path / "cache", limit_gb)), len(reads)

    return load


def assert_same(first, second):
    assert first.signals.tobytes() == second.signals.tobytes()
    pd.testing.assert_frame_equal(first.table, second.table, check_exact=True)
    assert asdict(first.origin) == asdict(second.origin)
    assert vars(first) | {"signals": 0, "table": 0} == vars(second) | {"signals": 0, "table": 0}


def test_a_second_load_reads_nothing_and_gives_the_same_trials(load):
    (first, n_first), (second, n_second) = load(), load()
    assert (n_first, n_second) == (2, 0)
    assert first.origin.notes
    assert_same(first, second)


def test_another_setting_or_a_replaced_file_is_read_again(load, real_data, tmp_path):
    first, _ = load()
    assert load(Preprocess(8, 20))[1] == load(tmax=3)[1] == 2
    shutil.copy2(next(real_data.rglob("S001R12.edf")), tmp_path / "data/S001R08.edf")  # of the same size
    assert load()[0].signals.tobytes() != first.signals.tobytes()


def test_trials_over_the_limit_are_simply_not_kept(load):
    assert load(limit_gb=1e-4)[1] == load(limit_gb=1e-4)[1] == 2


def test_more_cores_give_the_same_trials(load, monkeypatch):
    results = []
    for n in (1, 3):
        monkeypatch.setattr(base, "usable_cores", lambda n=n: n)
        monkeypatch.setattr("wavemi.data.preprocessing.preprocess.usable_cores", lambda n=n: n)
        results.append(load(Preprocess(8, 30, resample=80), limit_gb=0)[0])
    assert_same(*results)
