"""BioSig's signal `s` and its header, as its `sload` returns them. They may be saved in two files."""

import numpy as np

from wavemi.data.files.layout import Layout
from wavemi.data.files.roles import LATER_CUE, Roles
from wavemi.data.files.variables import Variables, is_matrix, struct

_FIRST_CUE, _HIDDEN_CUE = 769, 783


def roles(found: Variables, layout: Layout) -> Roles | None:
    header = struct(found, "samplerate", "event.pos", "event.typ") or struct(
        found, "samplerate", "trig", "classlabel"
    )
    matrices = [value for value in found.values() if is_matrix(value)]
    if header is None or not matrices:
        return None
    signals = max(matrices, key=np.size)
    known = {"signals": signals, "sfreq": header["samplerate"]}
    if len(names := np.char.strip(np.ravel(header.get("label", ())).astype(str))) == min(signals.shape):
        known["ch_names"] = names
    classes = np.ravel(header.get("classlabel", ())).astype(float)
    onsets, codes = (np.ravel(header.get(f"event.{field}", ())).astype(float) for field in ("pos", "typ"))
    is_trial = (codes >= _FIRST_CUE) & (codes < _FIRST_CUE + 12) | (codes == _HIDDEN_CUE)
    if not is_trial.any() and len(classes) and "trig" in header:
        onsets, codes, is_trial = np.ravel(header["trig"]), classes, np.ones(len(classes), bool)
        known["note"] = LATER_CUE.format("TRIG")
    elif is_trial.sum() == len(classes):  # Classlabel may know what the events hide
        revealed = np.where(np.isnan(classes), _HIDDEN_CUE, classes + _FIRST_CUE - 1)
        codes[is_trial] = np.where(codes[is_trial] == _HIDDEN_CUE, revealed, codes[is_trial])
    order = np.argsort(onsets, kind="stable")
    if np.size(flags := header.get("artifactselection", ())) == is_trial.sum() > 0:
        artifact = np.zeros(len(codes), bool)
        artifact[is_trial] = np.ravel(flags) > 0
        known["artifact"] = artifact[order]
    return known | {"onsets": onsets[order], "label": codes[order]}
