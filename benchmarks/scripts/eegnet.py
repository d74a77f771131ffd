"""EEGNet on PhysioNet, as a researcher would write it with braindecode: FOLDER N_SUBJECTS N_EPOCHS."""

import sys
from pathlib import Path

import mne
import numpy as np
import torch
from braindecode import EEGClassifier
from braindecode.models import EEGNet
from sklearn.model_selection import LeaveOneGroupOut

mne.set_log_level("error")
torch.manual_seed(0)
files = {path.name: path for path in Path(sys.argv[1]).rglob("S*.edf")}
scores = []
for subject in range(1, int(sys.argv[2]) + 1):
    signals, labels, runs = [], [], []
    for run in (4, 8, 12):
        raw = mne.io.read_raw_edf(files[f"S{subject:03}R{run:02}.edf"], preload=True)
        raw.filter(0.5, 38, method="iir")
        events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1})
        epochs = mne.Epochs(raw, events, tmin=0, tmax=4 - 1 / 160, baseline=None, preload=True)
        signals.append(epochs.get_data(units="uV"))
        labels += list(epochs.events[:, 2])
        runs += [run] * len(epochs)
    X, y = np.concatenate(signals).astype(np.float32), np.array(labels)
    for train, test in LeaveOneGroupOut().split(X, y, runs):
        scaled = (X - X[train].mean((0, 2), keepdims=True)) / X[train].std((0, 2), keepdims=True)
        network = EEGNet(64, 2, 640, kernel_length=80, depthwise_kernel_length=20, batch_norm_momentum=0.1)
        model = EEGClassifier(
            network,
            optimizer=torch.optim.AdamW,
            lr=0.01,
            batch_size=32,
            max_epochs=int(sys.argv[3]),
            iterator_train__drop_last=False,
            train_split=None,
            verbose=0,
        )
        scores.append(model.fit(scaled[train], y[train]).score(scaled[test], y[test]))
print(f"Accuracy {np.mean(scores):.1%}")
