"""A run as BNCI Horizon 2020 stores it: the signal `X`, each trial's first sample, and its class `y`."""

import numpy as np

from wavemi.data.files.layout import Layout
from wavemi.data.files.roles import LATER_CUE, Roles
from wavemi.data.files.variables import Variables, struct


def roles(found: Variables, layout: Layout) -> Roles | None:
    run = struct(found, "trial", "x", "y")
    if run is None or np.ndim(run["x"]) != 2 or np.size(run["y"]) != np.size(run["trial"]):
        return None
    labels, names = np.ravel(run["y"]), np.ravel(run.get("classes", ()))
    if len(labels) >= max(run["x"].shape):  # then both have a value for each sample
        return None
    if len(names) and np.isin(labels, np.arange(len(names)) + 1).all():
        labels = names[labels.astype(int) - 1]
    fields = {"sfreq": "fs", "ch_names": "channels", "artifact": "artifacts"}
    return {role: run[name] for role, name in fields.items() if np.size(run.get(name, ()))} | {
        "signals": run["x"],
        "onsets": run["trial"],
        "label": labels,
        "note": LATER_CUE.format("trial"),
    }
