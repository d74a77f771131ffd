"""g.tec's `P_C_S`: trials by samples by channels, with a row of flags for each named attribute."""

import numpy as np

from wavemi.data.files.layout import Layout
from wavemi.data.files.roles import Roles
from wavemi.data.files.variables import Variables, struct

_FLAGS = ("ARTIFACT", "REMOVE")


def roles(found: Variables, layout: Layout) -> Roles | None:
    if (own := struct(found, "samplingfrequency", "attributename", "attribute", "data")) is None:
        return None
    data = own["data"]
    known = {"signals": data, "sfreq": own["samplingfrequency"]}
    channels = np.char.strip(np.ravel(own.get("channelname", ())).astype(str))
    if len(set(channels)) == data.shape[-1]:
        known["ch_names"] = channels
    names = np.char.strip(np.ravel(own["attributename"]).astype(str))
    if data.ndim == 2 and own["attribute"].size <= len(names):  # one continuous run
        return known | {"axes": ("times", "channels")}

    marked = own["attribute"].reshape(-1, len(data))[: len(names)] > 0
    names = names[: len(marked)]
    is_flag = np.isin(np.char.upper(names), _FLAGS)
    telling = ~is_flag & ~marked.all(axis=1)  # an attribute of every trial says nothing about its class
    is_class = telling if marked[telling].any() else ~is_flag
    before = np.ravel(own.get("pretrigger", ()))[:1].astype(float).sum()
    return known | {
        "axes": ("trials", "times", "channels")[: data.ndim],
        "label": np.array(["/".join(names[is_class & trial]) for trial in marked.T]),
        "artifact": marked[is_flag].any(axis=0),
        "tmin": np.array(-before / float(own["samplingfrequency"])),
    }
