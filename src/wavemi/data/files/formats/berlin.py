"""The Berlin BCI toolbox's layout, as in the BCI competitions: the signal `cnt`, and the cues in `mrk`."""

import numpy as np

from wavemi.data.files.layout import Layout
from wavemi.data.files.roles import Roles
from wavemi.data.files.variables import Variables, struct

_STEP = np.float32(0.1)  # microvolts, where the signal is stored as whole numbers


def roles(found: Variables, layout: Layout) -> Roles | None:
    own = struct(found, "nfo.fs", "cnt") or struct(found, "mrk.y", "cnt.x", "cnt.fs")
    if own is None:
        return None
    signals = own["cnt"] if "cnt" in own else own["cnt.x"]
    known = {"signals": signals * _STEP if signals.dtype == np.int16 and not layout.unit else signals}
    fields = {
        "sfreq": ("nfo.fs", "cnt.fs"),
        "ch_names": ("nfo.clab", "cnt.clab"),
        "class_names": ("mrk.classname", "nfo.classes"),
        "onsets": ("mrk.pos", "mrk.time"),
        "label": ("mrk.y",),
    }
    known |= {role: own[name] for role, names in fields.items() for name in reversed(names) if name in own}
    return known | {"axes": ("times", "channels"), "event_unit": "samples" if "mrk.pos" in own else "ms"}
