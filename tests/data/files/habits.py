"""Known trials as labs really save them, with steps, copies, sensors and faulty clocks around them."""

import json
from dataclasses import dataclass, field, replace

import mne
import numpy as np
import pandas as pd
from data.files import layouts
from data.files.known_trials import truth, write_bci2000, write_edf, write_neuroscan, write_xdf, xdf_stream
from data.files.layouts import CODES, UNIX, WORDS, cell, counter, cued, mat, text

SHORT = truth(n_trials=16)  # it ends before the last trial's usual 4 s do
KNOWN = replace(SHORT, signal=np.hstack([SHORT.signal, -SHORT.signal[:, : 2 * SHORT.sfreq]]))
ONSETS, NUMBERS, N_TIMES = KNOWN.onsets, KNOWN.sides + 1, len(KNOWN.times)


@dataclass(frozen=True)
class Habit:
    """`asks` is a part of the question that the file gets, and `answer` gives the settings that decide it."""

    write: object
    classes: tuple = WORDS
    needs: dict = field(default_factory=dict)
    asks: str = ""
    answer: object = None
    n_channels: int = len(KNOWN.names)


HABITS = {}


def habit(*args, **options):
    def register(write):
        HABITS[write.__name__] = Habit(write, *args, **options)
        return write

    return register


def noise(*shape):
    return np.random.default_rng(5).normal(size=shape)


def xdf(out, marks, *others, values=KNOWN.signal, times=KNOWN.times, names=KNOWN.names, marker_rate=0):
    eeg = xdf_stream(
        "amp", "EEG" if names else "Data", times, values.T, KNOWN.sfreq, [(n, "") for n in names]
    )
    moments, texts = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
    cues = xdf_stream("cues", "Markers", moments, np.array(texts, str), marker_rate)
    return write_xdf(out / "rec.xdf", eeg, cues, *others)


def around(*steps):
    """(shift, marker) in each trial, where None is its class."""
    return [
        (t + shift, y if code is None else code)
        for t, y in zip(ONSETS, NUMBERS, strict=True)
        for shift, code in steps
    ]


def bids(out, header, rows, task="imagery", known=KNOWN):
    (eeg := out / "sub-01/eeg").mkdir(parents=True, exist_ok=True)
    write_edf(eeg / f"sub-01_task-{task}_eeg.edf", known)
    pd.DataFrame(rows, columns=header.split()).to_csv(
        eeg / f"sub-01_task-{task}_events.tsv", sep="\t", index=False
    )
    return out


# Which markers are classes?


@habit(CODES)
def numbered_steps(out):
    marks = [(0.5, 0), *around((-1, 1111), (-0.5, 1001), (0, None), (2.5, 9)), (KNOWN.times[-1] - 0.5, 99)]
    return xdf(out, [(t, f"{code:.12f}") for t, code in marks])


@habit(CODES)
def a_preview(out):
    return xdf(out, around((-1.4, 1111), (-1.4, 1001), (-1, None), (-0.5, 1001), (0, None), (2.2, 9)))


@habit(CODES)
def released_triggers(out):
    return xdf(out, around((0, None), (0.02, 0)))


@habit()
def a_word_with_each_cue(out):
    return write_edf(out / "rec.edf", KNOWN, cued(KNOWN) + [(t, "go") for t in ONSETS])


@habit(CODES)
def corrections_of_drift(out):
    return write_edf(
        out / "rec.edf", KNOWN, around((0, None)) + [(t, 33552 + t % 3) for t in range(1, 60, 5)]
    )


@habit()
def stages_under_one_type(out):
    rows = [(t + at, word, stage) for t, word in cued(KNOWN) for stage, at in enumerate((-0.8, 0, 2.4))]
    return bids(out, "onset trial_type value", rows)


@habit(("11", "12"))
def classes_in_the_value(out):
    rows = [
        (t, "response" if y == 201 else "stimulus", y if y == 201 else 10 + y)
        for t, y in around((0, None), (3, 201))
    ]
    return bids(out, "onset trial_type value", rows)


@habit()
def a_remark_without_onset(out):
    return bids(out, "onset trial_type", [("n/a", "start"), *cued(KNOWN)])


@habit()
def tags_of_blocks(out):
    late = np.arange(16) // 8
    data = {"data": KNOWN.epochs().swapaxes(1, 2), "samplingfrequency": KNOWN.sfreq}
    data["attribute"] = np.array([1 - KNOWN.sides, KNOWN.sides, 1 - late, late])
    return mat(out / "rec.mat", P_C_S=data | {"attributename": cell(["LEFT", "RIGHT", "BLOCK1", "BLOCK2"])})


@habit(("s_1", "s_2"))
def counted_markers(out):
    return xdf(out, [(t, f"mk{i}=S  {y}") for i, (t, y) in enumerate(around((0, None)))])


@habit()
def numbered_markers(out):
    return xdf(out, [(t, f"{word}_{i + 1}") for i, (t, word) in enumerate(cued(KNOWN))])


@habit(("trial_cue_left", "trial_cue_right"))
def markers_in_json(out):
    return xdf(out, [(t, json.dumps({"trial": i, "cue": word})) for i, (t, word) in enumerate(cued(KNOWN))])


@habit()
def a_marker_that_numbers_each_trial(out):
    return xdf(out, cued(KNOWN) + [(t - 1, f"Versuch {i + 1}") for i, t in enumerate(ONSETS)])


@habit(("mi,2,1,4", "mi,2,2,4"))
def commas_in_markers(out):
    return xdf(out, [(t, f"mi,2,{y},4") for t, y in around((0, None))])


@habit(CODES)
def status_bits(out):
    values = np.vstack([KNOWN.line(NUMBERS, 3) - 0x680000, KNOWN.signal])
    return xdf(out, [(1, "start")], values=values, names=["Trig1", *KNOWN.names])


@habit(CODES)
def markers_of_the_type_eeg(out):
    return xdf(
        out, [(1, "start")], xdf_stream("obci_eeg2", "EEG", KNOWN.times, KNOWN.line(NUMBERS), KNOWN.sfreq)
    )


@habit(
    asks=r"rigth \(1\) of right \(7\).*left:left,right:right,rigth:right",
    answer=lambda path: {"events": {"left": "left", "right": "right", "rigth": "right"}},
)
def a_mistyped_label(out):
    marks = cued(KNOWN)
    marks[KNOWN.sides.argmax()] = (ONSETS[KNOWN.sides.argmax()], "rigth")
    return write_edf(out / "rec.edf", KNOWN, marks)


@habit(CODES, asks="data.occurrence=1 or 2", answer=lambda path: {"occurrence": 1})
def one_code_for_start_and_end(out):
    return xdf(out, around((0, None), (2.5, None)))


# Is each trial there once?


@habit(
    needs={"pattern": "{label}/*", "sfreq": KNOWN.sfreq},
    asks=r"48 files hold only 16.*\*\*/\*filtered.csv",
    answer=lambda path: {"path": f"{path}/**/*cut.csv"},
)
def saved_three_times(out):
    for i, (whole, word) in enumerate(zip(KNOWN.epochs(before=1), KNOWN.words, strict=True)):
        cut = whole[:, KNOWN.sfreq :]
        filtered = mne.filter.filter_data(cut, KNOWN.sfreq, 5, 40, method="iir", verbose="error")
        for kind, values in {"all": whole, "cut": cut, "filtered": filtered}.items():
            text(out / word / f"{i}_{kind}.csv", [",".join(KNOWN.names)], list(values))
    return out


def rows_of(out, rows, times):
    columns = [times, *KNOWN.signal[:, rows], KNOWN.line(NUMBERS)[rows]]
    return text(out / "rec.csv", [f"time,{','.join(KNOWN.names)},marker"], columns)


@habit(CODES)
def rows_twice(out):
    rows = np.repeat(np.arange(N_TIMES), 1 + (noise(N_TIMES) > 0))
    return rows_of(out, rows, UNIX + np.sort(KNOWN.times[rows] + abs(noise(len(rows))) / 500))


@habit(CODES)
def a_buffer_that_was_polled(out):
    """Each poll saved the last second, of which a quarter was known already."""
    step = KNOWN.sfreq * 3 // 4
    rows = (np.arange(0, N_TIMES - KNOWN.sfreq, step)[:, None] + np.arange(KNOWN.sfreq)).ravel()
    path = rows_of(out, rows, UNIX + KNOWN.times[rows])
    path.write_text(f"%Sample Rate = {KNOWN.sfreq} Hz\n{path.read_text()}")
    return path


# Is this EEG?


@habit()
def sensors_without_names(out):
    turning = noise(3, N_TIMES) * (1 + 8 * KNOWN.line(KNOWN.sides, 200))
    sensors = [
        noise(3, N_TIMES) / 100,
        turning[:2],
        np.full(N_TIMES, 80),
        np.arange(N_TIMES),
        np.ones(N_TIMES),
    ]
    return xdf(out, cued(KNOWN), values=np.vstack([KNOWN.signal, *sensors]), names=())


@habit()
def a_position_and_a_battery_without_names(out):
    sensors = [200 * np.sin(KNOWN.times) + noise(N_TIMES) / 2, 90 - KNOWN.times / 99 + noise(N_TIMES) / 500]
    return xdf(out, cued(KNOWN), values=np.vstack([KNOWN.signal, *sensors]), names=())


@habit()
def hand_movements(out):
    speed = noise(2, N_TIMES) * (1 + 4 * KNOWN.line(KNOWN.sides, 200))
    reach = 300 * np.sin(KNOWN.times) + noise(N_TIMES) * 3
    moving = replace(
        KNOWN, signal=np.vstack([KNOWN.signal, speed, reach]), names=[*KNOWN.names, "vx", "vy", "reach"]
    )
    return mat(out / "rec.set", EEG=layouts.eeglab_struct(moving, epoched=False))


@habit(CODES)
def a_sensor_of_another_unit(out):
    skin = replace(KNOWN, signal=np.vstack([KNOWN.signal, noise(N_TIMES) * 8]), names=[*KNOWN.names, "Skin"])
    path = write_bci2000(out / "rec.dat", skin, {"StimulusCode": KNOWN.line(NUMBERS, 90)})
    path.write_bytes(path.read_bytes().replace(b"0.01 0.003", b"1muS 0.003"))
    return path


@habit(CODES, n_channels=10)
def galea(out):
    """Its EMG and EOG come first."""
    unused = np.zeros((12 - len(KNOWN.names), N_TIMES))
    columns = [
        counter(KNOWN),
        *noise(6, N_TIMES) * 30,
        *KNOWN.signal,
        *unused,
        UNIX + KNOWN.times,
        KNOWN.line(NUMBERS),
    ]
    return text(out / "rec.csv", [], columns, "\t")


# Is the clock right?


@habit()
def markers_that_declare_a_rate(out):
    return xdf(out, cued(KNOWN), marker_rate=500)


@habit(asks="clocks differ.*data.first_event", answer=lambda path: {"first_event": float(ONSETS[0])})
def two_clocks(out):
    return xdf(out, cued(KNOWN), times=UNIX + KNOWN.times)


@habit()
def a_clock_that_jumps(out):
    return xdf(out, cued(KNOWN), times=KNOWN.times + 2e5 * (KNOWN.times > 35))


@habit()
def a_clock_that_jumps_back(out):
    return xdf(out, cued(KNOWN), times=KNOWN.times - 900 * (KNOWN.times > 35))


@habit(CODES)
def a_slow_clock(out):
    path = rows_of(out, np.arange(N_TIMES), UNIX + KNOWN.times * 1.009)
    path.write_text(f"%Sample Rate = {KNOWN.sfreq} Hz\n{path.read_text()}")
    return path


# Is this the same thing?


@habit(asks="task-imagery and with task-movement", answer=lambda path: {"path": f"{path}/**/*task-imagery*"})
def two_tasks(out):
    bids(out, "onset trial_type", cued(KNOWN), "movement", replace(KNOWN, signal=KNOWN.signal[:, ::-1]))
    return bids(out, "onset trial_type", cued(KNOWN))


@habit()
def breathing_beside_the_eeg(out):
    bids(out, "onset trial_type", cued(KNOWN))
    pd.DataFrame(noise(500, 2)).to_csv(
        out / "sub-01/eeg/sub-01_task-imagery_physio.tsv.gz", sep="\t", header=False
    )
    return out


# Files that were refused


@habit(CODES)
def neuroscan_of_16_bits_without_a_count(out):
    return write_neuroscan(out / "rec.cnt", KNOWN, 16, 0)


@habit(CODES)
def neuroscan_of_32_bits_with_a_wrong_count(out):
    return write_neuroscan(out / "rec.cnt", KNOWN, 32, 1001)


@habit(CODES)
def markers_that_the_header_lacks(out):
    path = rows_of(out, np.arange(N_TIMES), KNOWN.times)
    lines = path.read_text().splitlines()
    path.write_text("\n".join([line.rpartition(",")[0] for line in lines[:13]] + lines[13:]))
    return path


@habit(CODES, needs={"sfreq": KNOWN.sfreq}, n_channels=1)
def rows_of_pandas(out):
    wide = np.hstack([KNOWN.epochs()[:, 0], noise(16, KNOWN.sfreq)])
    pd.DataFrame(wide).assign(Label=NUMBERS).to_csv(out / "rec.csv", index=False)
    return out / "rec.csv"


@habit(CODES, needs={"sfreq": KNOWN.sfreq})
def labels_in_another_file(out):
    mat(out / "trainingVec.mat", trainingVec=NUMBERS)
    return mat(out / "MIData.mat", MIData=KNOWN.epochs()).parent


@habit(CODES)
def a_line_break_in_a_cell(out):
    frame = pd.DataFrame({"time": KNOWN.times, **dict(zip(KNOWN.names, KNOWN.signal, strict=True))})
    frame = frame.assign(marker=KNOWN.line(NUMBERS), **{"the\nremarks": ""})
    frame.loc[[40, 900], "the\nremarks"] = 'she said "again",\r\n\r\nand coughed 2 times'
    frame.to_csv(out / "rec.csv", index=False)
    return out / "rec.csv"


@habit()
def brackets_in_the_folders_name(out):
    (folder := out / "study [2024]").mkdir()
    write_edf(folder / "rec.edf", KNOWN, cued(KNOWN))
    return folder / "*.edf"
