"""CSP and LDA on PhysioNet, as a researcher would write it with MNE and pyRiemann: FOLDER N_SUBJECTS."""

import sys
from pathlib import Path

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

mne.set_log_level("error")
files = {path.name: path for path in Path(sys.argv[1]).rglob("S*.edf")}
scores = []
for subject in range(1, int(sys.argv[2]) + 1):
    X, y, runs = [], [], []
    for run in (4, 8, 12):
        raw = mne.io.read_raw_edf(files[f"S{subject:03}R{run:02}.edf"], preload=True)
        raw.filter(8, 30, method="iir")
        events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1})
        epochs = mne.Epochs(raw, events, tmin=0.5, tmax=4 - 1 / 160, baseline=None, preload=True)
        X.append(epochs.get_data(units="uV"))
        y += list(epochs.events[:, 2])
        runs += [run] * len(epochs)
    model = make_pipeline(Covariances(), CSP(6), LinearDiscriminantAnalysis())
    scores.append(cross_val_score(model, np.concatenate(X), y, groups=runs, cv=LeaveOneGroupOut()).mean())
print(f"Accuracy {np.mean(scores):.1%}")
