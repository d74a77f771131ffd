"""How many cores a job may keep busy."""

import os
from functools import cache


def usable_cores() -> int:
    """The cores that this process is given. `OMP_NUM_THREADS` lowers the number, as it does for PyTorch."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(asked), _cores()) if asked.isdecimal() and int(asked) else _cores()


@cache
def _cores() -> int:
    from joblib import cpu_count  # it knows a container's limits; slow to import

    return cpu_count()
