"""Writers that save known trials in each layout that people bring, and the settings that each then needs."""

from dataclasses import dataclass, replace

import h5py
import mne
import numpy as np
import pandas as pd
import pybv
from data.files.known_trials import (
    WINDOW,
    write_bci2000,
    write_edf,
    write_mat73,
    write_neuroscan,
    write_xdf,
    xdf_stream,
)
from scipy.io import savemat

from wavemi.data.files import Files

WORDS, HANDS, CODES = ("left", "right"), ("left_hand", "right_hand"), ("1", "2")
UNIX = 1.7e9


@dataclass(frozen=True)
class Layout:
    """`needs` are settings, `named` is whether the file names its channels, `copies` counts its runs."""

    write: object
    classes: tuple
    needs: tuple
    named: bool
    copies: int
    scale: float

    def settings(self, known):
        values = {"sfreq": known.sfreq, "pattern": "{label}/*"}
        return {name: values[name] for name in self.needs}

    def load(self, path, known, **settings):
        return Files(path=path, tmin=0, tmax=WINDOW, **self.settings(known) | settings).load()

    def assert_right(self, trials, known):
        """The labels, the rate and every sample, apart from a constant offset of the amplifier."""
        assert list(trials.table["label"]) == [self.classes[side] for side in known.sides] * self.copies
        assert trials.sfreq == known.sfreq
        assert not self.named or list(trials.ch_names) == known.names
        expected = np.tile(known.epochs(), (self.copies, 1, 1))[:, : 1 if self.write is row_a_trial else None]
        assert trials.signals.shape == expected.shape
        errors = trials.signals / self.scale - expected
        np.testing.assert_allclose(errors, 4000 * round(errors.mean() / 4000), atol=0.006)


LAYOUTS = {}


def layout(classes=CODES, needs=(), named=True, copies=1, scale=1):
    def register(write):
        LAYOUTS[write.__name__] = Layout(write, classes, needs, named, copies, scale)
        return write

    return register


def cell(items):
    array = np.empty(len(items), object)
    array[:] = list(items)
    return array


def records(**columns):
    return pd.DataFrame({name: cell(values) for name, values in columns.items()}).to_records(index=False)


def mat(path, **variables):
    savemat(path, variables, appendmat=False)
    return path


def npz(path, **variables):
    np.savez(path, **variables)
    return path


def text(path, head, columns, separator=","):
    """`columns` are arrays or constants, and `head` is the lines above them."""
    frame = pd.DataFrame(dict(enumerate(columns))).round(6)
    rows = frame.to_csv(header=False, index=False, lineterminator="\n").replace(",", separator)
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_text("".join(f"{line}\n" for line in head) + rows)
    return path


def counter(known):
    return np.arange(len(known.times)) % 256


def arrival(known, burst=5):
    """Unix times of rows that reach the computer a few at a time."""
    rows = np.arange(len(known.times))
    return UNIX + (rows // burst * burst) / known.sfreq + rows % burst * 1e-4


def clock(known, form="%H:%M:%S.%f"):
    """It passes midnight."""
    return (pd.Timestamp("2023-05-04 23:59:40") + pd.to_timedelta(known.times, "s")).strftime(form).str[:-3]


def cued(known):
    return list(zip(known.onsets, known.words, strict=True))


# Recorders


@layout(WORDS)
def edf(out, known):
    return write_edf(out / "rec.edf", known, cued(known))


@layout(WORDS)
def edf_that_misnames_its_unit(out, known):
    return write_edf(out / "rec.edf", known, cued(known), unit="mV")


@layout(WORDS)
def edf_with_pauses(out, known):
    """One second is missing before each of two trials, and 90 more that the clock skips."""
    lost = {int(known.onsets[i]) - 1 for i in (3, 7)}
    late = np.arange(len(known.cues)) >= 7
    at = (int(known.onsets[7]) - 1) * known.sfreq
    signal = np.insert(known.signal, [at] * 90 * known.sfreq, 0, axis=1)
    longer = replace(known, signal=signal, cues=known.cues + late * 90 * known.sfreq)
    lost |= set(range(at // known.sfreq, at // known.sfreq + 91))
    seconds = [s for s in range(len(longer.times) // known.sfreq) if s not in lost]
    return write_edf(out / "rec.edf", longer, cued(longer), seconds=seconds)


@layout(HANDS)
def openvibe_edf(out, known):
    names = ["Start_Of_Trial", "Left", "Right", "Feedback_Continuous", "End_Of_Trial"]
    marks = [(0, "OVTK_StimulationId_ExperimentStart"), *known.protocol(*(f"OVTK_GDF_{n}" for n in names))]
    return write_edf(out / "rec.edf", known, marks)


@layout(("8", "9"))
def emotiv_edf(out, known):
    """Each marker has an end, with a negative index."""
    numbers = np.arange(len(known.cues)) + 1
    index, value = known.line(numbers), known.line(known.sides + 8)
    extra = {
        "COUNTER": counter(known),
        "CQ_C3": counter(known) * 7 % 500,
        "MarkerType": known.line(numbers > 0),
    }
    extra |= {"MarkerIndex": index - np.roll(index, 150), "MarkerValueInt": value + np.roll(value, 150)}
    return write_edf(out / "rec.edf", known, extra=extra)


@layout(("65281", "65282"))
def biosemi(out, known):
    status = known.line(known.sides + 1, 3) | 0xFF00 | (known.times > 20) << 20
    return write_edf(out / "rec.bdf", known, extra={"Status": status}, kind="24BIT")


def brainvision(out, known, stem, *others):
    marks = [
        {"onset": int(c), "description": int(y) + 1} for c, y in zip(known.cues, known.sides, strict=True)
    ]
    data = {"data": known.signal * 1e-6, "sfreq": known.sfreq, "ch_names": known.names}
    pybv.write_brainvision(**data, fname_base=stem, folder_out=out, events=[*others, *marks])
    return out / f"{stem}.vhdr"


@layout(("s_1", "s_2"))
def brainvision_renamed(out, known):
    brainvision(out, known, "before")
    for path in list(out.iterdir()):
        path.rename(path.with_stem("après"))
    return out / "après.vhdr"


@layout(("s_1", "s_2"))
def brainvision_with_comments(out, known):
    comments = (
        {"onset": 0, "description": words, "type": "Comment"} for words in ("DC mode", "CMS in range")
    )
    return brainvision(out, known, "rec", *comments)


def eeglab_struct(known, epoched):
    """In the epochs, a response comes after some cues, and a sound before all."""
    n, length = len(known.cues), (WINDOW + 1) * known.sfreq
    eeg = {"srate": known.sfreq, "nbchan": len(known.names), "chanlocs": records(labels=known.names)}
    if not epoched:
        events = records(type=known.words.tolist(), latency=known.cues + 1.0)
        return eeg | {
            "data": known.signal,
            "pnts": len(known.times),
            "trials": 1,
            "xmin": 0.0,
            "event": events,
        }
    own = [
        [("tone", -0.5), (str(word), 0)] + [("answer", 1.5)] * (i % 3 == 0)
        for i, word in enumerate(known.words)
    ]
    rows = [(name, i * length + (t + 1) * known.sfreq + 1, i + 1) for i in range(n) for name, t in own[i]]
    eeg["event"] = records(**dict(zip(("type", "latency", "epoch"), zip(*rows, strict=True), strict=True)))
    eeg["epoch"] = records(eventtype=[cell([name for name, _ in events]) for events in own], event=range(n))
    data = known.epochs(before=1).transpose(1, 2, 0)
    return eeg | {"data": data, "pnts": length, "trials": n, "xmin": -1.0, "xmax": WINDOW - 1 / known.sfreq}


@layout(WORDS)
def eeglab_epochs(out, known):
    return mat(out / "rec.set", EEG=eeglab_struct(known, epoched=True))


@layout(WORDS)
def eeglab_epochs_in_mat(out, known):
    return mat(out / "rec.mat", EEG=eeglab_struct(known, epoched=True))


@layout(WORDS)
def eeglab_continuous_in_mat(out, known):
    return mat(out / "rec.mat", EEG=eeglab_struct(known, epoched=False))


@layout(WORDS, scale=0.1)
def csd_epochs(out, known):
    events = np.column_stack([known.cues, 0 * known.cues, known.sides + 1])
    info = mne.create_info(known.names, known.sfreq, "csd")
    epochs = mne.EpochsArray(
        known.epochs() * 1e-4, info, events, event_id={"left": 1, "right": 2}, verbose="error"
    )
    epochs.save(out / "rec-epo.fif", verbose="error")
    return out / "rec-epo.fif"


@layout()
def bci2000_stimuli(out, known):
    states = {
        "PhaseInSequence": known.line(known.sides * 0 + 2, 300),
        "StimulusCode": known.line(known.sides + 1, 90),
    }
    return write_bci2000(out / "S001R01.dat", known, states)


@layout()
def bci2000_cursor(out, known):
    targets = known.line(known.sides + 1, 200)
    states = {"ResultCode": np.roll(targets, 50), "TargetCode": targets, "StimulusCode": 0 * targets}
    return write_bci2000(out / "S001R01.dat", known, states, gain="1e-5mV", modern=True).parent


def eeg_stream(known, kept=slice(None)):
    """Its clock jitters, runs a little fast, and is 40 s behind the recorder's."""
    jitter = np.random.default_rng(1).uniform(-0.2, 0.2, len(known.times)) / known.sfreq
    channels = [*((name, "EEG") for name in known.names), ("Sensor", "AUX")]
    values = np.vstack([known.signal, known.signal[0, ::-1]]).T
    return xdf_stream(
        "amp", "EEG", (known.times * 1.001 + jitter)[kept], values[kept], known.sfreq, channels, 40
    )


def cue_stream(known):
    return xdf_stream("cues", "Markers", known.onsets * 1.001, known.words, offset=-700)


@layout(WORDS)
def xdf(out, known):
    log = xdf_stream("log", "Markers", [0.5, 1, 9, 20], ["connected", "start", "battery", "end"])
    motion = xdf_stream("motion", "Accelerometer", known.times[::4], known.signal[:3, ::4].T, known.sfreq / 4)
    paused = np.abs(known.times - known.onsets[5] + 0.6) < 0.4
    return write_xdf(out / "rec.xdf", log, motion, eeg_stream(known, ~paused), cue_stream(known))


@layout(named=False)
def openbci_v3(out, known):
    """No number of channels, and only the time of day."""
    head = ["%OpenBCI Raw EEG Data", "%", f"%Sample Rate = {known.sfreq}.0 Hz", "%First Column = SampleIndex"]
    head += [
        "%Last Column = Timestamp ",
        "%Other Columns = EEG data in microvolts followed by Accel Data (in G)",
    ]
    unused = np.zeros((4 if len(known.names) == 4 else 8, 1))[len(known.names) :, 0]
    columns = [counter(known), *known.signal, *unused, known.line(known.sides + 1), 0.0, 0.0, clock(known)]
    return text(out / "OpenBCI-RAW.txt", head, columns, ", ")


@layout(named=False)
def openbci_v4(out, known):
    head = [
        "%OpenBCI Raw EEG Data",
        f"%Number of channels = {len(known.names)}",
        f"%Sample Rate = {known.sfreq}.0 Hz",
    ]
    tilt = (counter(known) % 10 == 0) * np.round(np.sin(known.times), 3)
    milliseconds = np.rint(arrival(known) * 1000).astype(int)
    columns = [
        counter(known),
        *known.signal,
        tilt,
        -tilt,
        known.line(known.sides + 1),
        clock(known),
        milliseconds,
    ]
    return text(out / "OpenBCI-RAW.txt", head, columns, ", ").parent


def openbci_with_names(out, known, spare, marker):
    head = [
        "%OpenBCI Raw EXG Data",
        f"%Number of channels = {len(known.names)}",
        f"%Sample Rate = {known.sfreq} Hz",
    ]
    names = [
        "Sample Index",
        *(f"EXG Channel {i}" for i in range(len(known.names))),
        "Accel Channel 0",
        spare,
        spare,
    ]
    head += [
        "%Board = OpenBCI_GUI$BoardCytonSerial",
        ", ".join([*names, "Timestamp", marker, "Timestamp (Formatted)"]),
    ]
    seldom = known.times // 9 % 2  # a sensor's raw byte, which changes as seldom as a marker does
    columns = [counter(known), *known.signal, 0.04, 192, seldom, arrival(known, burst=known.sfreq // 2 + 3)]
    columns += [known.line(known.sides + 1), clock(known, "%Y-%m-%d %H:%M:%S.%f")]
    return text(out / "OpenBCI-RAW.txt", head, columns, ", ")


@layout(named=False)
def openbci_v5(out, known):
    return openbci_with_names(out, known, "Other", "Other")


@layout(named=False)
def openbci_v6(out, known):
    return openbci_with_names(out, known, "Not Used", "Marker Channel")


def brainflow_columns(known):
    tilt = np.round(np.sin(known.times) / 50, 3)
    return [
        counter(known),
        *known.signal,
        tilt,
        0.0,
        1 + tilt,
        arrival(known),
        known.line(known.sides + 1) * 1.0,
    ]


@layout(named=False)
def brainflow(out, known):
    return text(out / "BrainFlow-RAW.csv", [], brainflow_columns(known), "\t")


@layout(named=False)
def brainflow_through_pandas(out, known):
    pd.DataFrame(dict(enumerate(brainflow_columns(known)))).to_csv(out / "rec.csv")
    return out / "rec.csv"


@layout()
def emotiv_testbench(out, known):
    labels = f"COUNTER INTERPOLATED {' '.join(known.names)} RAW_CQ GYROX MARKER SYNC "
    labels += "TIME_STAMP_s TIME_STAMP_ms CQ_C3"
    head = f"title:mi, recorded:04.05.23, sampling:{known.sfreq}, labels:{labels}, chan:9, units:emotiv"
    quality, (seconds, part) = counter(known) * 37 % 600, np.divmod(known.times, 1)
    columns = [counter(known), 0, *known.signal + 4000, quality, 1700, known.line(known.sides + 1), 0]
    return text(out / "rec.csv", [head], [*columns, seconds, np.rint(part * 1000), quality])


@layout(("8", "9"))
def emotiv_pro(out, known):
    names = ["Timestamp", "EEG.Counter", *(f"EEG.{name}" for name in known.names), "EEG.RawCq", "MarkerIndex"]
    names += ["MarkerType", "MarkerValueInt", "EEG.MarkerHardware", "CQ.C3", "POW.C3.Alpha"]
    head = [
        f"title:mi, headset type:EPOCX, sampling rate:eeg_{known.sfreq};mot_32;pow_8, samples:1",
        ",".join(names),
    ]
    marked = [
        np.where(line, line, np.nan)
        for line in map(known.line, (known.cues, known.cues > 0, known.sides + 8))
    ]
    columns = [
        UNIX + known.times,
        counter(known),
        *known.signal + 4000,
        counter(known) * 37 % 600,
        *marked,
        0,
        4,
    ]
    (out / "rec_intervalMarker.csv").write_text("latency,duration,type,marker_value\n4.1,0,left,8\n")
    return text(
        out / "rec.md.csv", head, [*columns, np.where(counter(known) % 16, np.nan, known.signal[0])]
    ).parent


@layout(("marker_1", "marker_2"), named=False)
def muse_mind_monitor(out, known):
    """Events have rows of their own, with only a time."""
    frame = pd.DataFrame(
        {"TimeStamp": clock(known, "%Y-%m-%d %H:%M:%S.%f"), "Alpha_TP9": known.signal[0, ::-1] / 50}
    )
    names = ["RAW_TP9", "RAW_AF7", "RAW_AF8", "RAW_TP10", "EEG5"]
    frame = frame.assign(
        **dict(zip(names, known.signal, strict=False)), HeadBandOn=1, HSI_TP9=1.0, Battery=80.0
    )
    rows = [*known.cues, 40, known.cues[0] + 9]
    events = frame.loc[rows, ["TimeStamp"]]
    events["Elements"] = [*(f"/Marker/{side + 1}" for side in known.sides), *["/muse/elements/blink"] * 2]
    pd.concat([events, frame]).sort_index(kind="stable")[[*frame, "Elements"]].to_csv(
        out / "rec.csv", index=False
    )
    return out / "rec.csv"


@layout(named=False)
def muse_lsl(out, known):
    names = ["TP9", "AF7", "AF8", "TP10", "Fpz"][: len(known.names)]
    columns = [
        np.round(UNIX + known.times, 3),
        *known.signal,
        known.signal[0, ::-1],
        known.line(known.sides + 1),
    ]
    return text(out / "rec.csv", [f"timestamps,{','.join(names)},Right AUX,Marker0"], columns)


@layout(HANDS)
def openvibe_csv(out, known):
    """The recording starts 3 s into the acquisition. A block's events are joined on its last row."""
    joined = np.full((3, len(known.times)), "", object)
    for t, code in known.protocol(768, 769, 770, 781, 800) + [(t, 33282) for t in known.onsets[::3]]:
        row = min(round(t * known.sfreq) | 15, joined.shape[1] - 1)
        for column, value in zip(joined, (code, f"{t + 3:.6f}", 0), strict=True):
            column[row] = f"{column[row]}:{value}".lstrip(":")
    head = f"Time:{known.sfreq}Hz,Epoch,{','.join(known.names)},Event Id,Event Date,Event Duration"
    return text(
        out / "rec.csv", [head], [known.times + 3, np.arange(len(known.times)) // 16, *known.signal, *joined]
    )


@layout(HANDS)
def openvibe_1_csv(out, known):
    times, codes = zip(*known.protocol(768, 769, 770, 781, 800), strict=True)
    text(out / "rec_stimulations.csv", ["Time (s);Identifier;Duration"], [times, codes, 0], ";")
    rate = np.where(known.times, np.nan, known.sfreq)
    head = f"Time (s);{';'.join(known.names)};Sampling Rate"
    return text(out / "rec.csv", [head], [known.times, *known.signal, rate], ";").parent


@layout(HANDS)
def openvibe_mat(out, known):
    stims = [(t, code, 0) for t, code in known.protocol(768, 769, 770, 781, 800)]
    facts = {
        "samplingFreq": known.sfreq,
        "channelNames": cell(known.names),
        "sampleTime": known.times[:, None],
    }
    return mat(out / "rec.mat", samples=known.signal.T, stims=stims, **facts)


@layout(WORDS)
def gtec(out, known):
    flags = np.vstack([0 * known.sides, 0 * known.sides, 1 - known.sides, known.sides, 1 + 0 * known.sides])
    data = {
        "data": known.epochs(before=1).swapaxes(1, 2),
        "samplingfrequency": known.sfreq,
        "attribute": flags,
    }
    data |= {
        "attributename": cell(["ARTIFACT", "REMOVE", "LEFT", "RIGHT", "RUN1"]),
        "channelname": cell(known.names),
    }
    return mat(out / "rec.mat", P_C_S=data | {"pretrigger": known.sfreq})


@layout()
def neuroscan(out, known):
    return write_neuroscan(out / "rec.cnt", known, 32, len(known.times))


@layout()
def enobio(out, known):
    montage = [f"\tChannel {i}: {name}" for i, name in enumerate(known.names, start=1)]
    facts = [f"EEG sampling rate: {known.sfreq} Samples/second", "EEG electrode montage:", *montage]
    (out / "rec.info").write_text("\r\n".join([*facts, "Stimulation", "Channel 1: Fp1"]))
    columns = [*np.rint(known.signal * 1000).astype(int), 40, -80, 9800, known.line(known.sides + 1)]
    return text(out / "rec.easy", [], [*columns, np.rint((UNIX + known.times) * 1000).astype(int)], "\t")


@layout(WORDS)
def g_recorder(out, known):
    """Each trigger is recorded on both of its edges."""
    channels = "".join(
        f"<ChannelProperties><ChannelName>{n}</ChannelName></ChannelProperties>" for n in known.names
    )
    kinds = "".join(f"<Signal><Name>{word}</Name><ID>{7 + i}</ID></Signal>" for i, word in enumerate(WORDS))
    with h5py.File(out / "rec.hdf5", "w") as file:
        file["RawData/Samples"] = known.signal.T
        file["RawData/AcquisitionTaskDescription"] = [
            f"<SamplingFrequency>{known.sfreq}</SamplingFrequency>{channels}"
        ]
        file["AsynchronData/AsynchronSignalTypes"] = [kinds]
        file["AsynchronData/Time"] = (known.cues[:, None] + [1, 90]).reshape(-1, 1)
        file["AsynchronData/TypeID"] = np.repeat(known.sides + 7, 2)[:, None]
        file["AsynchronData/Value"] = np.tile([1, 0], len(known.cues))[:, None]
    return out


# Arrays


@layout(named=False)
def events_in_samples(out, known):
    return npz(out / "rec.npz", X=known.signal, fs=known.sfreq, events=np.c_[known.cues, known.sides + 1])


@layout(named=False)
def events_in_seconds(out, known):
    return mat(
        out / "rec.mat", data=known.signal, fs=known.sfreq, events=np.c_[known.onsets, known.sides + 1]
    )


@layout(named=False)
def events_in_milliseconds(out, known):
    onsets = np.rint(known.onsets * 1000)
    return npz(out / "rec.npz", eeg=known.signal.T, srate=known.sfreq, onsets=onsets, labels=known.sides + 1)


@layout(WORDS)
def matlab_73(out, known):
    variables = {
        "X": known.epochs(),
        "labels": known.words.tolist(),
        "fs": known.sfreq,
        "channels": known.names,
    }
    return write_mat73(out / "rec.mat", variables)


def fieldtrip_struct(known, as_cell):
    """The trials start and end at different times, and `trialinfo` also numbers them."""
    spans = [(-10 * (i % 3), WINDOW * known.sfreq + i) for i in range(len(known.cues))]
    trials = [known.signal[:, cue + a : cue + b] for cue, (a, b) in zip(known.cues, spans, strict=True)]
    data = {"trial": as_cell(trials), "time": as_cell([np.arange(*span) / known.sfreq for span in spans])}
    info = np.c_[np.arange(len(trials)), known.sides + 1]
    return data | {
        "label": as_cell(known.names),
        "fsample": known.sfreq,
        "trialinfo": info,
        "cfg": {"previous": as_cell([{"trl": np.ones((40, 3)), "trials": "all"}] * 2)},
    }


@layout()
def fieldtrip(out, known):
    return mat(out / "rec.mat", data=fieldtrip_struct(known, cell))


@layout()
def fieldtrip_73(out, known):
    return write_mat73(out / "rec.mat", {"ft": fieldtrip_struct(known, list)})


@layout(HANDS)
def biosig_pair(out, known):
    """Half of the cues hide their class, which Classlabel has."""
    codes = np.where(np.arange(len(known.cues)) % 2, 783, 769 + known.sides)
    events = {"POS": np.r_[known.cues - 99, known.cues + 1], "TYP": np.r_[0 * codes + 768, codes]}
    header = {
        "SampleRate": known.sfreq,
        "Label": cell(known.names),
        "EVENT": events,
        "Classlabel": known.sides + 1,
    }
    mat(out / "h.mat", HDR=header | {"TRIG": known.cues - 99, "Calib": np.eye(3)})
    return mat(out / "s.mat", s=known.signal.T).parent


@layout(WORDS)
def cue_positions(out, known):
    facts = {"fs": known.sfreq, "clab": cell(known.names), "classes": cell(WORDS)}
    return mat(
        out / "rec.mat", cnt=known.signal.T, mrk={"pos": known.cues + 1, "y": 2 * known.sides - 1}, nfo=facts
    )


def bnci_runs(known, as_cell):
    run = {"X": known.signal.T, "trial": known.cues + 1, "y": known.sides + 1, "fs": known.sfreq}
    return [run | {"classes": as_cell(["left hand", "right hand", "feet"]), "artifacts": 0 * known.sides}] * 2


@layout(HANDS, named=False, copies=2)
def cell_of_runs(out, known):
    runs = bnci_runs(known, cell)
    calibration = runs[0] | dict.fromkeys(("trial", "y", "artifacts"), np.zeros(0))
    return mat(out / "rec.mat", data=cell([calibration, *runs]))


@layout(named=False, copies=2)
def array_of_runs_73(out, known):
    runs = bnci_runs(known, list)
    return write_mat73(
        out / "rec.mat", {"data": {key: [run[key] for run in runs] for key in ("X", "trial", "y", "fs")}}
    )


@layout(WORDS)
def cell_of_trials(out, known):
    return mat(
        out / "rec.mat",
        trials=cell(known.epochs()),
        y=cell(known.words.tolist()),
        fs=known.sfreq,
        chans=cell(known.names),
    )


@layout(needs=("sfreq",))
def train_and_test(out, known):
    """The test set has no labels, so training leaves it out."""
    x = known.epochs().T
    return mat(out / "rec.mat", x_train=x, y_train=known.sides + 1, x_test=x[..., :7], clab=cell(known.names))


@layout(("0", "1"), needs=("sfreq",), named=False)
def npy_pair(out, known):
    np.save(out / "X.npy", known.epochs())
    np.save(out / "y.npy", known.sides)
    return out


@layout(WORDS, named=False)
def one_hot(out, known):
    return npz(
        out / "rec.npz", X=known.epochs(), y=np.eye(2)[known.sides], sfreq=known.sfreq, class_names=WORDS
    )


@layout(named=False)
def row_a_trial(out, known):
    return npz(out / "rec.npz", X=known.epochs()[:, 0], y=known.sides[:, None] + 1, sfreq=known.sfreq)


# Tables, and one file a trial


def long_table(known):
    """Epochs one below the other, from before their cue."""
    x = known.epochs(before=1)
    n, _, length = x.shape
    columns = {
        "time": np.tile(np.arange(length) / known.sfreq - 1, n),
        "label": np.repeat(known.words, length),
    }
    signals = dict(zip(known.names, np.hstack(x), strict=True))
    return pd.DataFrame(columns | {"epoch": np.repeat(range(n), length)} | signals)


@layout(WORDS, copies=2)
def two_patients(out, known):
    table = pd.concat([long_table(known).assign(patient=number) for number in (4, 7)])
    table.to_csv(out / "rec.csv", index=False)
    return out / "rec.csv"


@layout(WORDS)
def events_beside_a_paused_table(out, known):
    """The events carry the recorder's clock, which jumps by ten minutes."""
    times = UNIX + known.times + 600 * (known.times > known.onsets[4] - 0.5)
    text(out / "rec_events.csv", ["timestamp,label"], [times[known.cues], known.words])
    return text(out / "rec.csv", [f"timestamp,{','.join(known.names)}"], [times, *known.signal])


@layout(WORDS)
def spreadsheet(out, known):
    with pd.ExcelWriter(out / "rec.xlsx") as book:
        pd.DataFrame({"Notes": ["dry electrodes"]}).to_excel(book, sheet_name="About")
        rows = long_table(known).query("time >= 0")
        rows.to_excel(book, sheet_name="EEG", index=False, startrow=2, startcol=1)
    return out


def each_trial(out, known, extension):
    for number, (x, word) in enumerate(zip(known.epochs(), known.words, strict=True)):
        (out / f"{word} hand").mkdir(exist_ok=True)
        yield out / f"{word} hand" / f"trial{number}.{extension}", x


@layout(HANDS, needs=("pattern",))
def csv_a_trial(out, known):
    for path, x in each_trial(out, known, "csv"):
        text(path, [f"time,{','.join(known.names)}"], [known.times[: x.shape[1]], *x])
    return out


@layout(HANDS, needs=("pattern", "sfreq"), named=False)
def npy_a_trial(out, known):
    for path, x in each_trial(out, known, "npy"):
        np.save(path, x)
    return out


@layout(HANDS, needs=("pattern", "sfreq"), named=False)
def channels_as_rows(out, known):
    for path, x in each_trial(out, known, "csv"):
        text(path, [], x.T)
    return out


@layout(WORDS)
def named_channels_as_rows(out, known):
    rows = {"time": known.times, **dict(zip(known.names, known.signal, strict=True))}
    rows["label"] = np.array(["", *WORDS])[known.line(known.sides + 1)]
    pd.DataFrame(rows).T.to_csv(out / "rec.csv", header=False)
    return out / "rec.csv"
