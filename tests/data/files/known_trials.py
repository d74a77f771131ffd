"""A random recording whose trials are known, and the binary formats that no library here writes."""

import struct
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import h5py
import numpy as np

WINDOW = 2  # seconds
_ELECTRODES = ["Fz", "FC3", "FC4", "Cz", "CP3", "CP4", "Pz"]


@dataclass(frozen=True)
class Truth:
    """`signal` is (channels, times) microvolts, `cues` are samples, and `sides` are 0 (left) or 1."""

    sfreq: int
    names: list
    signal: np.ndarray
    cues: np.ndarray
    sides: np.ndarray

    @property
    def times(self):
        return np.arange(self.signal.shape[1]) / self.sfreq

    @property
    def onsets(self):
        return self.cues / self.sfreq

    @property
    def words(self):
        return np.array(["left", "right"])[self.sides]

    def epochs(self, before=0):
        return np.stack(
            [self.signal[:, i - before * self.sfreq : i + WINDOW * self.sfreq] for i in self.cues]
        )

    def line(self, codes, length=1):
        """A code on each sample, and 0 between the cues."""
        line = np.zeros(self.signal.shape[1], int)
        line[self.cues[:, None] + np.arange(length)] = np.asarray(codes)[:, None]
        return line

    def protocol(self, start, left, right, feedback, end):
        """(seconds, marker) of a protocol with several steps in each trial."""
        cues = zip(self.onsets, self.sides, strict=True)
        return [
            e
            for t, y in cues
            for e in ((t - 1, start), (t, (left, right)[y]), (t + 1, feedback), (t + 2, end))
        ]


@cache
def truth(seed=0, n_trials=12):
    """Noise, with a rhythm at C3 or C4 after each cue. The seed also picks the rate, montage and timing."""
    rng = np.random.default_rng(seed)
    sfreq = int(rng.choice([100, 125, 128]))
    names = ["C3", "C4", *map(str, rng.choice(_ELECTRODES, rng.integers(2, 4), replace=False))]
    cues = np.cumsum(rng.integers(4 * sfreq, int(4.4 * sfreq), n_trials))
    sides = rng.permutation(np.arange(n_trials) % 2)
    signal = rng.normal(0, 8, (len(names), (cues[-1] // sfreq + 4) * sfreq))
    for cue, side in zip(cues, sides, strict=True):
        signal[side, cue : cue + WINDOW * sfreq] += 15 * np.sin(
            2 * np.pi * 11 * np.arange(WINDOW * sfreq) / sfreq
        )
    return Truth(sfreq, names, signal.round(2), cues, sides)


def write_edf(path, known, marks=(), extra=None, seconds=None, unit="uV", kind=None):
    """EDF+, or BDF by the extension, in steps of 0.01. `seconds` are those that were recorded."""
    width = 3 if path.suffix == ".bdf" else 2
    top, whole = 32_000 if width == 2 else 8_000_000, range(len(known.times) // known.sfreq)
    seconds = whole if seconds is None else seconds
    channels = {name: (row * 100, top // 100) for name, row in zip(known.names, known.signal, strict=True)}
    channels |= {name: (row, top) for name, row in (extra or {}).items()}
    signals = [
        (name, "", unit, -limit, limit, -top, top, "", known.sfreq, "")
        for name, (_, limit) in channels.items()
    ]
    signals.append([f"{path.suffix[1:].upper()} Annotations", "", "", -1, 1, -top, top, "", 100, ""])
    kind = kind or ("EDF+C" if seconds is whole else "EDF+D")
    fields = ["\xffBIOSEMI" if width == 3 else "0", "X X X X", "Startdate X X X X", "02.03.21", "10.00.00"]
    fields += [256 * (len(signals) + 1), kind, len(seconds), 1, len(signals)]
    header = [f"{v!s:{n}}" for v, n in zip(fields, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4), strict=True)]
    for values, n in zip(zip(*signals, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        header += [f"{v!s:{n}}" for v in values]
    counts = np.rint([row for row, _ in channels.values()]).astype("<i4")
    entries = defaultdict(list)
    for onset, marker in marks:
        entries[int(onset)].append(f"+{onset:.6f}\x14{marker}\x14\0")
    with path.open("wb") as file:
        file.write("".join(header).encode("latin-1"))
        for second in seconds:
            block = counts[:, second * known.sfreq : (second + 1) * known.sfreq].reshape(-1, 1).copy()
            texts = [f"+{second}\x14\x14\0", *entries[second]]
            file.write(
                block.view("u1")[:, :width].tobytes() + "".join(texts).encode().ljust(100 * width, b"\0")
            )
    return path


def write_bci2000(path, known, states, gain="0.01", modern=False):
    """Each state takes 5 bits after the one of Running, so that most lie across two bytes."""
    n, n_bytes = len(known.names), (5 * len(states) + 8) // 8
    offsets = 100 * np.arange(n)
    places = {name: 1 + 5 * i for i, name in enumerate(states)}
    lines = [
        "[ State Vector Definition ] ",
        "Running 1 1 0 0",
        *(f"{name} 5 0 {bit // 8} {bit % 8}" for name, bit in places.items()),
        "[ Parameter Definition ] ",
        f"Source:Signal%20Properties float SamplingRate= {known.sfreq}{'Hz' * modern} 256 1 % // rate",
        f"Source floatlist SourceChGain= {n} {f'{gain} ' * n}0.003 % % // gain (A/D units -> muV)",
        f"Source floatlist SourceChOffset= {{ {' '.join(known.names)} }} {' '.join(map(str, offsets))} 0 % %",
        f"Source list ChannelNames= {n} {' '.join(known.names)} // list of channel names",
    ]
    body = "\r\n".join(lines) + "\r\n\r\n"
    first = f"{'BCI2000V= 1.1 ' * modern}HeaderLen= LENGTH SourceCh= {n} StatevectorLen= {n_bytes}"
    first += f"{' DataFormat= float32' * modern}\r\n"
    header = first.replace("LENGTH", f"{len(first) + len(body):6}") + body
    counts = np.rint(known.signal.T * 100 + offsets).astype("<f4" if modern else "<i2", order="C")
    bits = 1 + sum(states[name].astype("<u8") << bit for name, bit in places.items())
    frames = np.hstack([counts.view("u1"), bits.reshape(-1, 1).view("u1")[:, :n_bytes]])
    path.write_bytes(header.encode() + frames.tobytes())
    return path


def xdf_stream(name, kind, times, values, rate=0, channels=(), offset=0.0):
    """A stream whose own clock is `offset` seconds behind the recorder's. `channels` are labels and types."""
    return name, kind, np.asarray(times) + 5000 - offset, np.asarray(values), rate, channels, offset


def write_xdf(path, *streams):
    def chunk(tag, content, number=None):
        content = struct.pack("<H", tag) + (b"" if number is None else struct.pack("<I", number)) + content
        return b"\x08" + struct.pack("<Q", len(content)) + content

    chunks = [b"XDF:", chunk(1, b"<?xml version='1.0'?><info><version>1.0</version></info>")]
    for number, (name, kind, times, values, rate, channels, offset) in enumerate(streams, start=1):
        is_text, values = values.dtype.kind == "U", values.reshape(len(values), -1)
        facts = {"name": name, "type": kind, "channel_count": values.shape[1], "nominal_srate": rate}
        facts["channel_format"] = "string" if is_text else "double64"
        listed = "".join(
            f"<channel><label>{label}</label><type>{own}</type></channel>" for label, own in channels
        )
        facts["desc"] = f"<channels>{listed}</channels>"
        xml = "".join(f"<{tag}>{value}</{tag}>" for tag, value in facts.items())
        chunks.append(chunk(2, f"<info>{xml}</info>".encode(), number))
        for part in np.array_split(np.arange(len(times)), 4):
            rows = [
                b"\x01" + bytes([len(v[0])]) + v[0].encode() if is_text else v.astype("<f8").tobytes()
                for v in values[part]
            ]
            samples = b"".join(
                b"\x08" + struct.pack("<d", t) + row for t, row in zip(times[part], rows, strict=True)
            )
            chunks.append(chunk(3, b"\x04" + struct.pack("<I", len(part)) + samples, number))
        chunks += [
            chunk(4, struct.pack("<dd", t, offset), number) for t in np.linspace(times[0], times[-1], 5)
        ]
    path.write_bytes(b"".join(chunks))
    return path


def write_mat73(path, variables):
    """MATLAB 7.3: HDF5 with reversed axes, where a dict is a struct and a list is a cell."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, item in value.items():
                put(node, field, item)
        elif isinstance(value, list):
            cells = [put(file["#refs#"], str(len(file["#refs#"])), item).ref for item in value]
            node, kind = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T.astype(float)), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file, written by a test".ljust(124) + b"\x00\x02IM")
    return path


def write_neuroscan(path, known, bits, n_claimed):
    """Counts of 0.01 microvolts. An event lies at the offset in the file of the sample after its own."""
    n, start = len(known.names), 900 + 75 * len(known.names)
    counts = np.rint(known.signal.T * 100).astype(f"<i{bits // 8}").tobytes()
    header = bytearray(b"Version 3.0".ljust(start, b"\0"))
    struct.pack_into("<10s12s", header, 225, b"03/02/21", b"10:00:00")
    struct.pack_into("<H4xH", header, 370, n, known.sfreq)
    struct.pack_into("<i18xi", header, 864, n_claimed, start + len(counts))
    for i, name in enumerate(known.names):
        struct.pack_into("<10s9x2f32xf8xf", header, 900 + 75 * i, name.encode(), i, i * i, 204.8, 0.01)
    offsets = start + (known.cues + 1) * n * bits // 8
    events = b"".join(struct.pack("<H2xi", y + 1, at) for y, at in zip(known.sides, offsets, strict=True))
    path.write_bytes(header + counts + struct.pack("<Bi4x", 1, len(events)) + events)
    return path


def write_nedf(path, known):
    """Blocks of three accelerations and five samples. A sample has three bytes a channel, and its marker."""
    n_times = len(known.times) // 5 * 5
    facts = {"TotalNumberOfChannels": len(known.names), "EEGSamplingRate": known.sfreq}
    facts |= {"NumberOfRecordsOfEEG": n_times, "EEGMontage": "".join(f"<C>{n}</C>" for n in known.names)}
    xml = "".join(f"<{tag}>{value}</{tag}>" for tag, value in facts.items())
    header = f"<nedf><NEDFversion>1.4</NEDFversion><EEGSettings>{xml}</EEGSettings>"
    header += "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer></nedf>"
    counts = np.rint(known.signal.T * 1e-6 * 6 * (2**23 - 1) / 2.4).astype(">i4", order="C")
    eeg = counts.view("u1").reshape(len(counts), -1, 4)[..., 1:].reshape(len(counts), -1)
    markers = known.line(known.sides + 1).astype(">i4").view("u1").reshape(-1, 4)
    blocks = np.pad(np.hstack([eeg, markers])[:n_times].reshape(n_times // 5, -1), ((0, 0), (6, 0)))
    path.write_bytes(header.encode().ljust(10240, b"\0") + blocks.tobytes())
    return path


def write_ant(path, known):
    """With ANT's own library, which writes no events."""
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for name in known.names:
        pyeep.add_channel(channels, name, "CPz", "uV")
    handle = pyeep.write_cnt(str(path), known.sfreq, channels, 0)
    pyeep.add_samples(handle, known.signal.T.ravel().tolist(), len(known.names))
    pyeep.close(handle)
    return path
