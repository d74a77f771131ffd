import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import MappingProxyType

import numpy as np
import pytest

from wavemi import InputError
from wavemi.cache.keys import fingerprint
from wavemi.data import Cache
from wavemi.transforms import Superlet

VALUES = np.arange(24, dtype=np.float32).reshape(4, 2, 3)


class Chunks:
    calls = 0

    def __call__(self):
        self.calls += 1
        yield from (VALUES[:3], VALUES[3:])


def test_an_entry_is_built_once_and_memory_mapped(tmp_path):
    chunks = Chunks()
    with ThreadPoolExecutor(4) as pool:
        arrays = list(pool.map(lambda _: Cache(tmp_path).array("key", 4, chunks), range(4)))
    assert chunks.calls == 1
    for array in arrays:
        assert isinstance(array, np.memmap)
        np.testing.assert_array_equal(array, VALUES)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:-20] + b"?" + b[-19:]])
def test_a_damaged_entry_is_rebuilt(tmp_path, damage):
    cache, chunks = Cache(tmp_path), Chunks()
    cache.array("key", 4, chunks)
    (entry,) = cache.entries()
    entry.write_bytes(damage(entry.read_bytes()))
    np.testing.assert_array_equal(cache.array("key", 4, chunks), VALUES)
    assert chunks.calls == 2


def test_a_full_disk_is_named_and_leaves_no_half_entry(tmp_path):
    def chunks():
        yield VALUES[:1]
        raise OSError(errno.ENOSPC, "No space left on device")

    cache = Cache(tmp_path)
    cache.array("earlier", 4, Chunks())
    with pytest.raises(InputError, match="disk is full"):
        cache.array("key", 4, chunks)
    assert [entry.stem for entry in cache.entries()] == ["earlier-1"]


@pytest.mark.parametrize(("limit", "cause"), [(1, "over the limit of 1 GB"), (1e12, "GB free")])
def test_too_large_an_entry_is_refused_from_its_first_chunk(tmp_path, limit, cause):
    with pytest.raises(InputError, match=f"{cause}.*Lower the stride"):
        Cache(tmp_path, limit).array("key", 10**15, Chunks(), "Lower the stride.")
    assert not Cache(tmp_path).entries()


def test_a_fingerprint_follows_content_and_settings():
    def key(signals=VALUES, **settings):
        return fingerprint(signals, Superlet(100, [8, 10], **settings))

    assert key() == key(VALUES.copy())
    assert (
        len({key(), key(VALUES + 1e-3), key(VALUES.reshape(4, 3, 2)), key(stride=2), key(order=(1, 2))}) == 5
    )


def test_a_fingerprint_follows_the_values_in_any_mapping_or_sequence():
    values = [range(2), range(3), MappingProxyType({"a": 1}), MappingProxyType({"a": 2})]
    assert len(set(map(fingerprint, values))) == 4


def fill(cache, key):
    return cache.array(key, 1000, lambda: [np.ones((1000, 250))])  # 1 MB


def keys(cache):
    return {entry.name.split("-")[0] for entry in cache.entries()}


def test_a_full_cache_drops_what_was_used_longest_ago(tmp_path):
    cache = Cache(tmp_path, total_gb=0.0035)
    for age, key in enumerate("abc"):
        fill(cache, key)
        os.utime(next(cache.path.glob(f"{key}-*.npy")), (age, age))
    fill(cache, "a")
    fill(cache, "d")
    assert keys(cache) == {"a", "c", "d"}


def test_an_entry_stays_while_any_view_of_it_lives(tmp_path):
    cache = Cache(tmp_path, total_gb=0)
    view = np.asarray(fill(cache, "a").reshape(-1)[5:])
    fill(cache, "b")
    fill(cache, "c")
    assert keys(cache) == {"a", "c"}
    del view
    fill(cache, "d")
    assert keys(cache) == {"d"}


def test_another_process_keeps_its_entry_until_it_is_killed(tmp_path):
    cache = Cache(tmp_path, total_gb=0)
    fill(cache, "a")
    program = "import sys, wavemi.data; a = wavemi.data.Cache(sys.argv[1]).array('a', 0, 0); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", program, tmp_path], **pipes) as job:
        job.stdout.readline()
        fill(cache, "b")
        assert keys(cache) == {"a", "b"}
        cache.clear()
        assert keys(cache) == {"a"}
        job.kill()
    fill(cache, "c")
    assert keys(cache) == {"c"}
    assert not list(cache.path.glob("a-*.use"))
