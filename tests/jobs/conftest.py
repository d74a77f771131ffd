from pathlib import Path

import pytest


@pytest.fixture
def succeeds(wavemi):
    def run(*command):
        code, output = wavemi(*command)
        assert code == 0, output
        return output

    return run


@pytest.fixture
def refusal(wavemi):
    """What a command says, which must fail and change no file in `out`."""

    def files():
        return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}

    def run(*command):
        before = files()
        code, output = wavemi(*command)
        assert (code, files()) == (1, before), output
        return output

    return run
