from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import welch

from wavemi.data import Origin, PhysioNet, Preprocess, Recording, Simulated, Source, Trials
from wavemi.data.epoching import collect_trials
from wavemi.errors import InputError, NotApplicable
from wavemi.evaluation import EyesOnly, MotorOnly, PreCue, ShuffledLabels

SOURCE = Simulated(n_subjects=2, n_sessions=1, n_runs=2, n_trials=12)


@dataclass(kw_only=True)
class Step(Source):
    """Faint noise with a large step at each cue."""

    first_cue: float = 10.0

    def recordings(self):
        signals = np.random.default_rng(0).standard_normal((1, 2, 3000))
        onsets = np.array([self.first_cue, self.first_cue])
        signals[..., int(self.first_cue * 100) :] += 1000
        yield Recording(
            "step",
            signals,
            100,
            ("A", "B"),
            pd.DataFrame({"onset": onsets, "label": ["x", "y"], "run": [1, 2]}),
        )

    def origin(self):
        return Origin("step")


def share_in(trials, low, high):
    freqs, power = welch(trials.signals, trials.sfreq)
    return power[..., (low <= freqs) & (freqs <= high)].sum() / power.sum()


def test_shuffling_keeps_the_signals_and_each_runs_class_counts():
    real, shuffled = SOURCE.load(), ShuffledLabels().load(SOURCE, Preprocess())
    np.testing.assert_array_equal(shuffled.signals, real.signals)
    assert 0.25 < np.mean(shuffled.labels == real.labels) < 0.75
    counts = [t.table.groupby(["subject", "run", "label"]).size() for t in (real, shuffled)]
    pd.testing.assert_series_equal(*counts)


def test_shuffling_mixes_runs_that_differ_in_their_classes():
    class ByRun(Simulated):
        def recordings(self):
            for run, recording in enumerate(super().recordings()):
                yield replace(recording, cues=recording.cues.assign(label=recording.cues["label"] + str(run)))

        def load(self, *_):
            return collect_trials(
                self.recordings(),
                preprocess=None,
                classes=None,
                channels=None,
                tmin=0,
                tmax=1,
                origin=Origin(),
            )

    table = ShuffledLabels().load(ByRun(n_subjects=1, n_sessions=1, n_runs=2), Preprocess()).table
    assert table.groupby("run")["label"].nunique().tolist() == [4, 4]


def test_eyes_only_takes_slow_frontal_signals_whatever_the_method_reads():
    source, preprocess = Simulated(n_subjects=1, channels="central"), Preprocess(highpass=8, lowpass=30)
    trials = EyesOnly().load(source, preprocess)
    assert trials.ch_names == ("Fp1", "Fp2", "F7", "F8")
    assert share_in(trials, 0, 4.5) > 0.98
    assert EyesOnly().needs_probe(preprocess, sees_waveform=True)
    assert EyesOnly().needs_probe(Preprocess(), sees_waveform=False)
    assert not EyesOnly().needs_probe(Preprocess(highpass=0.5), sees_waveform=True)


def test_motor_only_takes_mu_and_beta_from_the_methods_own_motor_electrodes():
    trials = MotorOnly().load(Simulated(n_subjects=1, channels=["Fp1", "C3", "C4"]), Preprocess())
    assert trials.ch_names == ("C3", "C4")
    assert share_in(trials, 7, 31) > 0.97


def test_nothing_after_the_cue_is_filtered_back_before_it():
    preprocess = Preprocess(highpass=0.5, resample=80)
    assert abs(Step(tmin=-2, tmax=-0.1).load(preprocess).signals).max() > 100
    assert abs(PreCue().load(Step(), preprocess).signals).max() < 10


@pytest.mark.parametrize("control", [EyesOnly(), MotorOnly(), PreCue()])
def test_a_control_that_the_recording_cannot_carry_does_not_apply(control):
    with pytest.raises(NotApplicable):
        control.load(Step(first_cue=0.1), Preprocess())


@dataclass(kw_only=True)
class Paced(Step):
    """A task of 4 s every `spacing` seconds. The signal is the time."""

    spacing: float = 8.0

    def recordings(self):
        cues = pd.DataFrame({"onset": 5 + self.spacing * np.arange(10), "label": ["x", "y"] * 5})
        yield Recording("paced", np.arange(10_000)[None, None] / 100, 100, ("A",), cues)

    def window(self):
        return self.tmin, 4.0 if self.tmax is None else self.tmax


@pytest.mark.parametrize(
    ("settings", "start"),
    [({}, -2), ({"spacing": 5}, -1), ({"spacing": 5, "tmax": 1}, -1), ({"tmax": 7.5}, -0.5)],
)
def test_the_window_before_the_cue_stays_out_of_the_previous_trial(settings, start):
    trials = PreCue().load(Paced(**settings), Preprocess())
    assert [trials.tmin, trials.tmax] == pytest.approx([start, -0.1])
    assert trials.signals[0, 0, [0, -1]] == pytest.approx([5 + start, 4.89])


@pytest.mark.parametrize("spacing", [3.9, 4.4])
def test_without_a_pause_between_trials_nothing_comes_before_the_cue(spacing):
    with pytest.raises(NotApplicable, match=f"pause of {max(spacing - 4, 0):.1f} s.*previous trial"):
        PreCue().load(Paced(spacing=spacing), Preprocess())


@pytest.mark.parametrize(("first_cue", "start"), [(1.5, -1), (0.7, -0.5)])
def test_a_recording_that_starts_late_gives_a_shorter_window(first_cue, start):
    assert PreCue().load(Step(first_cue=first_cue), Preprocess()).tmin == start


@pytest.mark.parametrize("band", [4, [4], [8, 4], [4, 4], [-1, 4], ["a", "b"], [1, "b"], "ab", None])
@pytest.mark.parametrize("control", [EyesOnly, MotorOnly])
def test_a_band_needs_two_edges_in_order(control, band):
    with pytest.raises(InputError, match=r"control\.band"):
        control(band=band)


def test_motor_only_stays_within_the_methods_own_filters_and_drops_its_reference():
    source = Simulated(n_subjects=1, n_runs=1, n_trials=4)
    used = MotorOnly().load(source, Preprocess(12, 20, reference="average")).origin.preprocess
    assert used == Preprocess(12, 20)
    with pytest.raises(NotApplicable, match="leave nothing"):
        MotorOnly().load(source, Preprocess(lowpass=8))


def test_shuffling_follows_the_seed():
    first, again, other = (
        ShuffledLabels().load(SOURCE, Preprocess(), seed=s).labels.tolist() for s in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.real
def test_on_physionet_rest_is_a_pause_unless_it_is_a_class(real_data):
    source = PhysioNet(
        root=real_data, subjects=[1], runs=[4], download=False, classes=["left_hand", "right_hand"]
    )
    assert PreCue().load(source, Preprocess()).tmin == -2
    with pytest.raises(NotApplicable, match="previous trial"):
        PreCue().load(replace(source, classes=["imagery", "rest"], tmax=2), Preprocess())


def test_before_the_cue_a_wrong_setting_is_an_error_and_not_a_skipped_control():
    with pytest.raises(InputError, match="Missing channel") as caught:
        PreCue().load(Step(channels=["C3"]), Preprocess())
    assert not isinstance(caught.value, NotApplicable)


@pytest.mark.parametrize("column", ["subject", "session", "run"])
def test_the_last_trial_of_another_recording_is_not_a_previous_trial(column):
    class Two(Step):
        def recordings(self):
            for recording in super().recordings():
                yield replace(recording, cues=recording.cues.assign(run=1).assign(**{column: [1, 2]}))

    assert PreCue().load(Two(), Preprocess()).tmin == -2


def test_shuffling_mixes_all_runs_if_even_one_class_is_unevenly_spread():
    class Uneven(Step):
        def load(self, *_):
            labels = np.resize(list("xyzz"), 40).tolist() + np.resize(list("xxzz"), 40).tolist()
            return Trials.from_arrays(np.zeros((80, 1, 2)), labels, sfreq=1, run=np.repeat([1, 2], 40))

    assert "y" in set(ShuffledLabels().load(Uneven(), Preprocess()).table["label"][40:])
