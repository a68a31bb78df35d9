"""Writers of recordings, from the formats' descriptions or through other libraries than the ones that read them.

Each takes a path without suffix and a `Take`, and returns the file's path.
"""

import struct
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
import pybv
from scipy.io import savemat

from tests.support import NAMES

PER_MICROVOLT = {"uV": 1, "mV": 1e-3, "V": 1e-6}


@dataclass
class Take:
    rows: list = field(repr=False)  # in µV; in EDF, BDF and GDF they may differ in length
    rate: float = 128  # of the first row
    names: tuple = NAMES
    events: list = field(default_factory=list)  # onset, duration and a code
    unit: str = "uV"
    spelling: str | None = None  # of the unit, if it is not the usual one
    record: float = 1.0  # seconds
    starts: list | None = None  # of the records, if there are pauses

    @property
    def stored(self):
        return np.array(self.rows) * PER_MICROVOLT[self.unit]

    @property
    def records(self):
        return round(len(self.rows[0]) / self.rate / self.record)


def _fields(values, width):
    return b"".join(str(value).encode("latin1").ljust(width)[:width] for value in values)


def edf(stem, take, width=2):
    """Steps of 0.1 µV. A channel called Status holds plain codes."""
    top, suffix = (32000, "edf") if width == 2 else (8_000_000, "bdf")
    scale, unit = PER_MICROVOLT[take.unit], take.unit if take.spelling is None else take.spelling
    signals = [
        (name, "Boolean", top, np.asarray(row)) if name == "Status" else (name, unit, top * scale / 10, 10 * row)
        for name, row in zip(take.names, take.rows, strict=False)
    ]
    columns = [(n, u, f"{-s:.7g}", f"{s:.7g}", -top, top, len(row) // take.records) for n, u, s, row in signals]
    blocks = [np.round(row).astype("<i4").view("u1").reshape(take.records, -1, 4)[..., :width] for *_, row in signals]
    blocks = [block.reshape(take.records, -1) for block in blocks]
    if annotated := take.events or take.starts:
        lists = [f"+{start:g}\x14\x14\0" for start in take.starts or take.record * np.arange(take.records)]
        for index, (onset, duration, code) in enumerate(take.events):
            lists[index % take.records] += f"+{onset:.6f}\x15{duration:.6f}\x14{code}\x14\0"
        size = width * max(len(text.encode()) for text in lists)
        blocks.append(np.array([list(text.encode().ljust(size, b"\0")) for text in lists], "u1"))
        columns.append((f"{suffix.upper()} Annotations", "", -1, 1, -top, top, size // width))
    name, unit, low, high, least, most, count = zip(*columns, strict=True)
    blank, kind = [""] * len(name), f"{suffix.upper()}+{'D' if take.starts else 'C'}" if annotated else ""
    head = _fields(["0" if width == 2 else "\xffBIOSEMI"], 8) + _fields(["X X X X", "Startdate X X X X"], 80)
    head += _fields(["02.03.21", "04.05.06", 256 * (len(name) + 1)], 8) + _fields([kind], 44)
    head += _fields([take.records, f"{take.record:g}"], 8) + _fields([len(name)], 4)
    head += _fields(name, 16) + _fields(blank, 80) + _fields([*unit, *low, *high, *least, *most], 8)
    head += _fields(blank, 80) + _fields(count, 8) + _fields(blank, 32)
    return _saved(stem, suffix, head + np.hstack(blocks).tobytes())


def bdf(stem, take):
    return edf(stem, take, 3)


def gdf(stem, take):
    """Version 1.25, in 16 bits."""
    count, span = len(take.rows), 3200 * PER_MICROVOLT[take.unit]
    head = b"GDF 1.25" + _fields(["X", "X"], 80) + b"2021030204050600" + struct.pack("<q", 256 * (count + 1))
    head += bytes(44) + struct.pack("<q3I", take.records, round(100 * take.record), 100, count)
    head += _fields(take.names[:count], 16) + bytes(80 * count) + _fields([take.spelling or take.unit] * count, 8)
    head += np.repeat([-span, span], count).astype("<f8").tobytes() + np.repeat([-32000, 32000], count).tobytes()
    head += bytes(80 * count) + np.array([len(row) // take.records for row in take.rows] + [3] * count, "<i4").tobytes()
    data = np.hstack([np.round(10 * row).astype("<i2").reshape(take.records, -1) for row in take.rows])
    fastest = take.rate * max(map(len, take.rows)) / len(take.rows[0])
    onsets, durations, codes = np.array(take.events, float).reshape(-1, 3).T
    table = struct.pack("<B3sI", 3, round(fastest).to_bytes(3, "little"), len(codes))
    for values, kind in (
        (onsets * fastest + 1, "<u4"),
        (codes, "<u2"),
        (0 * codes, "<u2"),
        (durations * fastest, "<u4"),
    ):
        table += np.round(values).astype(kind).tobytes()
    return _saved(stem, "gdf", head + bytes(32 * count) + data.tobytes() + table)


def cnt(stem, take, bits=16, counted=False):
    """Neuroscan, in steps of 0.1 µV. Its events have no duration."""
    count, data = len(take.rows), np.round(10 * np.transpose(take.rows)).astype(f"<i{bits // 8}")
    head = bytearray(b"Version 3.0".ljust(900 + 75 * count, b"\0"))
    struct.pack_into("<H4xH", head, 370, count, round(take.rate))
    struct.pack_into("<i", head, 864, len(data) * counted)
    struct.pack_into("<i", head, 886, len(head) + data.nbytes)
    for index, name in enumerate(take.names[:count]):
        struct.pack_into("10s", head, 900 + 75 * index, name.encode())
        for offset, value in ((19, 5 + index), (23, 5 + index**2), (59, 204.8), (71, 0.1)):
            struct.pack_into("<f", head, 900 + 75 * index + offset, value)
    places = [(int(code), len(head) + (round(at * take.rate) + 1) * data[0].nbytes) for at, _, code in take.events]
    events = b"".join(struct.pack("<H2xi", *place) for place in places)
    return _saved(stem, "cnt", head + data.tobytes() + struct.pack("<Bii", 1, len(events), 0) + events)


def xdf(stem, take, stamps=None, more=(), markers=(), description=None):
    """Its events have no duration. `more` names further streams of EEG, and `markers` are further lists of events."""

    def chunk(tag, content):
        return struct.pack("<BQH", 8, len(content) + 2, tag) + content

    def stream(number, name, kind, form, rate, description, samples, width):
        fields = {"name": name, "type": kind, "channel_count": width, "nominal_srate": rate, "channel_format": form}
        about = "".join(f"<{key}>{value}</{key}>" for key, value in (fields | {"desc": description}).items())
        own = struct.pack("<I", number)
        body = b"".join(b"\x08" + struct.pack("<d", 5000 + time) + values for time, values in samples)
        offsets = b"".join(chunk(4, own + struct.pack("<2d", 5000 + time, 0)) for time in (0, 5, 10))
        header = chunk(2, own + f"<info>{about}</info>".encode())
        return header + chunk(3, own + struct.pack("<BQ", 8, len(samples)) + body) + offsets

    unit = {"uV": "microvolts", "mV": "millivolts", "V": "volts"}[take.unit]
    channels = "".join(f"<channel><label>{name}</label><unit>{unit}</unit></channel>" for name in take.names)
    rows = take.stored.T.astype("<f8")
    times = np.arange(len(rows)) / take.rate if stamps is None else stamps
    samples = [(time, row.tobytes()) for time, row in zip(times, rows, strict=True)]
    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, name in enumerate(["amplifier", *more], 2):
        described = description or f"<channels>{channels}</channels>"
        content += stream(number, name, "EEG", "double64", take.rate, described, samples, len(take.rows))
    for number, events in enumerate([[(at, str(code)) for at, _, code in take.events], *markers], 100):
        marks = [(at, b"".join(bytes([1, len(text)]) + text.encode() for text in texts)) for at, *texts in events]
        content += stream(number, "cues", "Markers", "string", 0, "", marks, len(events[0]) - 1 if events else 1)
    return _saved(stem, "xdf", content)


def egi(stem, take):
    """EGI's simple binary in floats. Its events have no duration, and its channels no names."""
    codes = sorted({code for *_, code in take.events})
    flags = np.zeros((len(codes), len(take.rows[0])))
    for at, _, code in take.events:
        flags[codes.index(code), round(at * take.rate)] = 1
    head = struct.pack(">i6hi5h", 4, 2021, 3, 2, 4, 5, 6, 0, round(take.rate), len(take.rows), 1, 0, 0)
    head += struct.pack(">ih", flags.shape[1], len(codes)) + b"".join(f"ev{code:02}".encode() for code in codes)
    return _saved(stem, "raw", head + np.vstack([take.rows, flags]).T.astype(">f4").tobytes())


def mff(stem, take):
    """A net of 32 electrodes and the reference, of which the take fills the first."""
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    start, path = datetime(2021, 3, 2, tzinfo=UTC), Path(f"{stem}.mff")
    writer, block = Writer(str(path), overwrite=True), BinWriter(round(take.rate), "EEG")
    block.add_block(np.resize(np.array(take.rows, np.float32), (33, len(take.rows[0]))))
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(block)
    moments = [(datetime.fromtimestamp(start.timestamp() + at, UTC), code) for at, _, code in take.events]
    events = [{"beginTime": moment, "duration": 1000, "code": f"ev{code:02}"} for moment, code in moments]
    writer.addxml("eventTrack", "Events_cues.xml", name="cues", trackType="STIM", events=events)
    writer.write()
    return path


def raw_of(take):
    info = mne.create_info(list(take.names[: len(take.rows)]), take.rate, "eeg")
    raw = mne.io.RawArray(np.array(take.rows) * 1e-6, info, verbose="error")
    return raw.set_annotations(mne.Annotations(*zip(*take.events, strict=True))) if take.events else raw


def fif(stem, take):
    raw_of(take).save(f"{stem}_raw.fif", overwrite=True, verbose="error")
    return Path(f"{stem}_raw.fif")


def eeglab(stem, take):
    events = np.zeros(len(take.events), [("type", object), ("latency", object), ("duration", object)])
    events[:] = [(str(code), at * take.rate + 1, length * take.rate) for at, length, code in take.events]
    names = np.array([(name,) for name in take.names], [("labels", object)])
    sizes = {"nbchan": len(take.rows), "pnts": len(take.rows[0]), "trials": 1, "srate": float(take.rate), "xmin": 0.0}
    savemat(f"{stem}.set", {"EEG": {**sizes, "data": np.array(take.rows), "chanlocs": names, "event": events}})
    return Path(f"{stem}.set")


def brainvision(stem, take):
    path = Path(f"{stem}.vhdr")
    pybv.write_brainvision(
        data=np.array(take.rows) * 1e-6, sfreq=take.rate, ch_names=list(take.names), fname_base=path.stem,
        folder_out=path.parent, overwrite=True,
    )  # fmt: skip
    marks = [("New Segment", "", 0, 0), *(("Stimulus", code, at, length) for at, length, code in take.events)]
    with path.with_suffix(".vmrk").open("a") as file:
        for number, (kind, code, at, length) in enumerate(marks, 1):
            file.write(f"Mk{number}={kind},{code},{round(at * take.rate) + 1},{round(length * take.rate)},0\n")
    return path


def _labels(take):
    labels = np.full(len(take.rows[0]), np.nan)
    for at, length, code in take.events:
        labels[round(at * take.rate) :][: round(length * take.rate)] = code
    return labels


def text(stem, take):
    head = ",".join(["time (s)", *(f"{name} ({take.spelling or take.unit})" for name in take.names), "label"])
    table = np.vstack([np.arange(len(take.rows[0])) / take.rate, take.stored, _labels(take)]).T
    np.savetxt(f"{stem}.csv", table, "%.9g", ",", header=head, comments="", encoding="utf-8")
    return Path(f"{stem}.csv")


def _variables(take):
    return {"eeg": take.stored.T, "Fs": take.rate, "ch_names": np.array(take.names), "label": _labels(take)}


def mat(stem, take):
    savemat(f"{stem}.mat", {"study": _variables(take)})
    return Path(f"{stem}.mat")


def npz(stem, take):
    np.savez(f"{stem}.npz", **_variables(take))
    return Path(f"{stem}.npz")


def _saved(stem, suffix, content):
    path = Path(f"{stem}.{suffix}")
    path.write_bytes(content)
    return path
