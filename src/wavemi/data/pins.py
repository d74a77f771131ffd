"""Channels that are named after a connector's pins, so that the pin C3 is not taken for the site C3."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import mne
import numpy as np

from wavemi.data.channels import standard_montage

_FEWEST = 7  # pins of one letter; fewer may be the sites C1 to C6
_NO_SITE = 16  # a number that no site has
_ON_A_SITE = 0.008  # metres


def without_pins(names: Sequence[str], needed: Collection[str]) -> tuple[list[str], list[str]]:
    """The names with each pin at its site or else as `Pin C3`, and a note on that.

    They stay as they are if a pin that is no site is `needed`, since then the pins are meant.
    """
    sites, series = set(standard_montage().ch_names), defaultdict[str, dict[int, str]](dict)
    for name in names:
        if match := re.fullmatch(r"([A-Za-z])([1-9]\d*)", name):
            series[match[1].upper()][int(match[2])] = name
    has_midline = any(name.endswith("z") for name in sites.intersection(names))
    counted = {
        letter: own
        for letter, own in series.items()
        if len(own) >= max(_FEWEST, 0.75 * max(own))
        and (max(own) >= _NO_SITE or not (has_midline or sites.issuperset(own.values())))
    }
    pins = [name for own in counted.values() for name in own.values()]
    plain = {name.casefold() for name in pins if name not in sites}
    if sites.isdisjoint(pins) or not plain.isdisjoint(name.casefold() for name in needed):
        return list(names), []
    is_biosemi = (
        "".join(sorted(counted)) == "ABCDEFGH"[: len(counted)] and max(map(max, counted.values())) == 32
    )
    cap = _biosemi_cap(32 * len(counted)) if is_biosemi else {}
    cap = {pin: site for pin, site in cap.items() if site in pins or site not in names}
    where = "None is taken for a site of the same name."
    for pin in (pin for pin, site in cap.items() if site == "C3"):
        where = f"They were placed as on BioSemi's cap, where the site C3 is the pin {pin}."
    note = f"The channels {pins[0]} to {pins[-1]} are pins. {where}"
    return [cap.get(name.upper(), f"Pin {name}") if name in pins else name for name in names], [note]


def _biosemi_cap(n_pins: int) -> dict[str, str]:
    """The site of each pin that lies on one, in BioSemi's standard cap of that size."""
    if n_pins not in (64, 128, 160, 256):
        return {}
    sites, pins = (
        mne.channels.make_standard_montage(f"biosemi{n}").get_positions()["ch_pos"] for n in (64, n_pins)
    )
    if n_pins == 64:
        return {f"{'AB'[i // 32]}{i % 32 + 1}": site for i, site in enumerate(sites)}
    distances = np.linalg.norm(np.array([*sites.values()])[:, None] - np.array([*pins.values()]), axis=-1)
    nearest = zip(sites, distances.argmin(axis=1), distances.min(axis=1), strict=True)
    return {list(pins)[pin]: site for site, pin, distance in nearest if distance < _ON_A_SITE}
