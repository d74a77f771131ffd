import gc
import itertools
import os
import pickle
import socket
from functools import cache
from pathlib import Path

import omegaconf.grammar_parser
import pytest
from hydra._internal.core_plugins.importlib_resources_config_source import ImportlibResourcesConfigSource

# Before anything can load Lab Streaming Layer, in this process or in those that it starts.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg"))


def pytest_collection_finish():
    gc.freeze()  # or every collection of garbage would search all the libraries that were just imported


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WAVEMI_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("NUMBA_CACHE_DIR", str(tmp_path_factory.mktemp("numba")))
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_provider():
    """A command that was meant to be refused must not go on to download a dataset."""
    resolve = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        is_local = host in (None, "127.0.0.1", "::1", "localhost", socket.gethostname())
        if not (is_local or str(host).endswith(("huggingface.co", ".hf.co"))):
            pytest.fail(f"tried to reach {host}")
        return resolve(host, *args, **kwargs)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", guarded)
        yield


@pytest.fixture(scope="session", autouse=True)
def _parse_once():
    """Hydra parses its packaged files and their interpolations anew for each of thousands of commands."""
    read, known = ImportlibResourcesConfigSource._read_config, {}

    def read_once(source, file):
        if (key := (source.provider, source.path, str(file))) not in known:
            known[key] = pickle.dumps(read(source, file))
        return pickle.loads(known[key])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ImportlibResourcesConfigSource, "_read_config", read_once)
        for module in ("base", "_utils"):
            patch.setattr(f"omegaconf.{module}.parse", cache(omegaconf.grammar_parser.parse))
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("WAVEMI_TEST_DATA")
    if not folder:
        pytest.skip("WAVEMI_TEST_DATA does not name a folder of real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def trials():
    """Two simulated subjects with two sessions of two runs: 128 trials of five channels."""
    from wavemi.data import Preprocess, Simulated

    source = Simulated(n_subjects=2, n_runs=2, n_trials=16, channels="cross", effect=1.3)
    return source.load(Preprocess(highpass=8, lowpass=30))


@pytest.fixture
def wavemi(capsys):
    """Run a command in this process, and return its exit code and all that it printed."""
    from wavemi.cli import main

    def run(*arguments):
        capsys.readouterr()
        try:
            main([str(argument) for argument in arguments])
            code = 0
        except SystemExit as stop:
            code = stop.code
        return code, " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.fixture
def train(wavemi, tmp_path):
    """Run `wavemi train` into a new folder, expect success, and return the folder."""
    numbers = itertools.count()

    def run(*arguments):
        folder = tmp_path / f"run{next(numbers)}"
        code, output = wavemi("train", "report=false", *arguments, f"output_dir={folder}")
        assert code == 0, output
        return folder

    return run


@pytest.fixture
def titles(monkeypatch):
    """How far the first stage of each title got."""
    ended = {}

    class Recorder(list):
        def remove(self, stage):
            ended.setdefault(stage.title, (stage.done, stage.total))
            super().remove(stage)

    monkeypatch.setattr("wavemi._support.progress._under_way", Recorder())
    return ended
