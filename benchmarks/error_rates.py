"""How often a run's verdict against chance is wrong, under every leak-free protocol.

Each seed simulates new subjects, whom CSP + LDA then decodes. The table gives:

- false alarms: how often a score is called above chance although the classes do not differ;
- power: how often a weak planted effect is found;
- coverage: how often the 95% interval holds the mean accuracy over all seeds.

Beside the first two stands the plain binomial test against the commonest class of the test trials.

    python benchmarks/error_rates.py [--seeds 1000] [--jobs 2]
"""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from wavemi.data import Simulated
from wavemi.data.trials import trial_table
from wavemi.evaluation import Fold, Protocol
from wavemi.evaluation.chance import ALPHA, Design
from wavemi.features import CSP, covariances

EFFECTS = {"none": 0.0, "weak": 0.4, "strong": 1.0}
SFREQ = 64

PROTOCOLS = {
    "`within_subject`, by run": Protocol("run"),
    "`within_subject`, one run": Protocol("run"),
    "`cross_session`": Protocol("session"),
    "Trials at random, 70/30": Protocol("trial", test_size=0.3),
    "Trials at random, 10 folds": Protocol("trial", n_folds=10),
    "`pooled`, 80/20": Protocol("trial", per_subject=False, test_size=0.2),
    "`pooled`, 5 folds": Protocol("trial", per_subject=False),
    "`cross_subject`": Protocol("subject", per_subject=False),
}


def simulate(effect: float, seed: int) -> tuple[np.ndarray, pd.DataFrame]:
    """Three subjects' 96 trials each, from 0.5 to 4 s at 8-30 Hz: their covariances and their table."""
    recordings = list(Simulated(n_trials=16, sfreq=SFREQ, effect=effect, seed=seed).recordings())
    band = signal.butter(4, [8, 30], "bandpass", fs=SFREQ, output="sos")
    matrices = []
    for recording in recordings:
        filtered = signal.sosfiltfilt(band, recording.signals[0])
        starts = np.rint(recording.cues["onset"].to_numpy() * SFREQ).astype(int)
        matrices.append(
            covariances(filtered[:, starts[:, None] + np.arange(SFREQ // 2, 4 * SFREQ)].swapaxes(0, 1))
        )
    cues = pd.concat([recording.cues for recording in recordings], ignore_index=True)
    return np.concatenate(matrices), trial_table(len(cues), dict(cues.items()))


def predict(matrices: np.ndarray, table: pd.DataFrame, folds: Sequence[Fold]) -> pd.DataFrame:
    """What `Experiment` predicts with CSP + LDA, without the bookkeeping that would take most of the time."""
    names, labels = np.unique(table["label"].to_numpy(str), return_inverse=True)
    guesses = np.full(len(table), -1)
    for fold in folds:
        features = CSP().fit(matrices[fold.train], labels[fold.train]).transform(matrices)
        model = LinearDiscriminantAnalysis().fit(features[fold.train], labels[fold.train])
        guesses[fold.test] = model.predict(features[fold.test])
    return table.assign(predicted=names[guesses])[guesses >= 0]


def runs(effect: float, seed: int, names: Sequence[str]) -> Iterator[tuple[str, int, Design, pd.DataFrame]]:
    """For each protocol, with one subject and with three: its name, that number, design and predictions."""
    matrices, everyone = simulate(effect, seed)
    for name in names:
        protocol = PROTOCOLS[name]
        table = everyone.assign(session="1", run="1") if name.endswith("one run") else everyone
        folds = protocol.folds(table, seed=seed)
        design, predictions = Design.of(table, folds), predict(matrices, table, folds)
        if protocol.per_subject:  # the first subject's folds are those of a run on that subject alone
            yield name, 1, design, predictions[predictions["subject"] == "1"]
        elif protocol.split_by != "subject":
            first = table[table["subject"] == "1"]
            own = protocol.folds(first, seed=seed)
            yield name, 1, Design.of(first, own), predict(matrices[first.index], first, own)
        yield name, 3, design, predictions


def plain_binomial(predictions: pd.DataFrame) -> tuple[float, float]:
    """The mean accuracy over subjects, and its p-value against the commonest class of their test trials."""
    subjects, labels, guesses = (predictions[key].to_numpy(str) for key in ("subject", "label", "predicted"))
    own = [subjects == name for name in np.unique(subjects)]
    accuracy = np.mean([np.mean(labels[rows] == guesses[rows]) for rows in own])
    chance = np.mean([np.unique(labels[rows], return_counts=True)[1].max() / rows.sum() for rows in own])
    n_trials = round(len(own) ** 2 / sum(1 / rows.sum() for rows in own))
    return accuracy, stats.binom.sf(round(accuracy * n_trials) - 1, n_trials, chance)


def verdicts(effect: str, seed: int, names: Sequence[str]) -> list[dict[str, object]]:
    rows = []
    for name, n_subjects, design, predictions in runs(EFFECTS[effect], seed, names):
        judged, (accuracy, plain) = design.judge(predictions), plain_binomial(predictions)
        low, high = judged["confidence_interval"]
        rows.append(
            {"protocol": name, "subjects": n_subjects, "effect": effect, "accuracy": accuracy}
            | {"ours": judged["p_value"] < ALPHA, "plain": plain < ALPHA, "low": low, "high": high}
        )
    return rows


def calibrate(
    seeds: range,
    effects: Sequence[str] = tuple(EFFECTS),
    names: Sequence[str] = tuple(PROTOCOLS),
    jobs: int = 1,
) -> pd.DataFrame:
    """One row a protocol and number of subjects. Columns are (`ours`, `plain` or `covered`) by effect."""
    found = Parallel(jobs)(delayed(verdicts)(effect, seed, names) for effect in effects for seed in seeds)
    rows, keys = pd.DataFrame([row for part in found for row in part]), ["protocol", "subjects", "effect"]
    truth = rows.groupby(keys)["accuracy"].transform("mean")
    rows["covered"] = (rows["low"] <= truth) & (truth <= rows["high"])
    return rows.pivot_table(["accuracy", "ours", "plain", "covered"], keys[:2], "effect", sort=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    table = 100 * calibrate(range(options.seeds), jobs=options.jobs)
    print("| Protocol | Subjects | False alarms | Power | Coverage: no, weak, strong effect |")
    print("|---|--:|--:|--:|--:|")
    for (name, n_subjects), row in table.iterrows():
        alarms, power = (f"{row['ours', key]:.1f} ({row['plain', key]:.1f})" for key in ("none", "weak"))
        coverage = ", ".join(f"{row['covered', key]:.1f}" for key in EFFECTS)
        print(f"| {name} | {n_subjects} | {alarms} | {power} | {coverage} |")
    print("\nMean accuracy in %:", table["accuracy"].agg(["min", "max"]).round(1), sep="\n")


if __name__ == "__main__":
    main()
