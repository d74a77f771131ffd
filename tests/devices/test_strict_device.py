from pathlib import Path

import pytest
import strict_device


@pytest.mark.slow
@pytest.mark.parametrize("name", ["experiments", "limits"])
def test_on_the_strict_device(name, tmp_path):
    assert " passed" in strict_device.run(Path(__file__).with_name(f"strict_{name}.py"), tmp_path / name)
