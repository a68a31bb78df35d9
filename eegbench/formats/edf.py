"""EDF, BDF and GDF. MNE decodes the samples; units, pauses and annotations need more than it does."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.electrodes.montage import electrode
from eegbench.errors import Findings, UserError
from eegbench.formats import units
from eegbench.formats.mixed_rates import MixedRates
from eegbench.formats.mne_files import mne_reading, raw_source
from eegbench.formats.source import Annotation, Source
from eegbench.formats.stamps import report_losses
from eegbench.formats.timeline import Timeline

SUFFIXES = (".edf", ".bdf", ".gdf")
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")
_NO_UNIT = ("", "n/a", "na", "none", "-", "?", "unknown")
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV", 0: "", 512: ""}
_BIOSEMI_TRIGGERS = 0xFFFF  # the bits above tell the amplifier's state


def open_edf(path: Path, findings: Findings) -> Source:
    import mne

    suffix = path.suffix.lower()
    reader = getattr(mne.io, f"read_raw_{suffix[1:]}")
    options = {} if suffix == ".gdf" else {"encoding": "latin1"}
    with mne_reading():
        header = _Header.read(path)
        if header.labels and all("Annotations" in label for label in header.labels):
            raise UserError("it holds annotations and no signal. List the recording that they belong to.")
        raw = reader(path, **options)
        layout = raw._raw_extras[0]
        kinds = raw.get_channel_types()
        if suffix == ".bdf" and not header.labels[layout["sel"][-1]]:  # BioSemi's last channel is always its Status
            kinds[-1] = "stim"
        counts = layout["n_samps"][layout["sel"]]
        # MNE takes a record's length from all channels, and the rate from those that are no triggers.
        if max((n for n, kind in zip(counts, kinds, strict=True) if kind != "stim"), default=np.inf) < max(counts):
            raw = reader(path, stim_channel=None, **options)
    layout = raw._raw_extras[0]
    source = raw_source(path, raw)
    selected = [int(index) for index in layout["sel"]]
    source.traces = [replace(trace, kind=kind) for trace, kind in zip(source.traces, kinds, strict=True)]
    source.usual_microvolts = 1e6
    source.event_mask = _BIOSEMI_TRIGGERS if suffix == ".bdf" else None
    _state_units(source, [header.units[index] for index in selected])

    def load(indices: list[int], start: int, stop: int) -> np.ndarray:
        with mne_reading():
            data = raw.get_data(indices, start, stop)
        data /= layout["units"][indices, None]  # MNE's own scaling, which knows few spellings
        return np.asarray(data)

    source.load = load
    if len(set(layout["n_samps"][selected])) > 1:
        mixed = MixedRates(path, layout, source)
        source.load = mixed.load
        source.unresampled = mixed.unresampled
    if suffix == ".gdf":
        source.annotations = _gdf_events(layout["events"], raw.info["sfreq"])
    elif len(layout["tal_idx"]):
        starts, source.annotations = _annotations(path, layout)
        source.timeline = _timeline(starts, int(layout["max_samp"]), raw.info["sfreq"], header.discontinuous)
        report_losses(source.timeline, raw.info["sfreq"], findings)
    return source


@dataclass(frozen=True)
class _Header:
    labels: list[str]
    units: list[str]
    discontinuous: bool

    @classmethod
    def read(cls, path: Path) -> "_Header":
        with path.open("rb") as file:
            head = file.read(256)
            count = int.from_bytes(head[252:254], "little") if head[:3] == b"GDF" else int(head[252:].strip(b" \0"))
            fields = file.read(256 * count)

        def texts(offset: int, width: int) -> list[str]:
            cells = (fields[offset * count + width * i :][:width] for i in range(count))
            return [cell.decode("latin1").strip(" \0") for cell in cells]

        stated = texts(96, 8)
        if head[:3] == b"GDF" and float(head[4:8]) >= 1.9:
            codes = np.frombuffer(fields, "<u2", count, 102 * count).tolist()
            stated = [
                _GDF_UNITS.get(code, "other") if code else text for code, text in zip(codes, texts(96, 6), strict=True)
            ]
        return cls(texts(0, 16), stated, head[195:197] == b"+D")


def _state_units(source: Source, spellings: list[str]) -> None:
    """Beside channels in volts, one in another unit, such as %, is not EEG."""
    scales = [units.microvolts(spelling) for spelling in spellings]
    for index, (trace, spelling, scale) in enumerate(zip(source.traces, spellings, scales, strict=True)):
        other = any(scales) and not scale and spelling.casefold() not in _NO_UNIT and not electrode(trace.name or "")
        kind = "misc" if other and trace.kind == "eeg" else trace.kind
        source.traces[index] = replace(trace, kind=kind, microvolts=(scale,) if scale else ())


def _annotations(path: Path, layout: dict[str, Any]) -> tuple[np.ndarray, list[Annotation]]:
    """Return the time at which each data record starts, or NaN, and all annotations, those past the end too."""
    offsets = np.append(0, np.cumsum(layout["n_samps"])) * layout["dtype_byte"]
    starts = np.full(int(layout["n_records"]), np.nan)
    found = []
    with path.open("rb", buffering=0) as file:
        for record in range(len(starts)):
            content = b""
            for signal in layout["tal_idx"]:
                file.seek(layout["data_offset"] + record * offsets[-1] + offsets[signal])
                content += file.read(offsets[signal + 1] - offsets[signal]) + b"\0"
            for number, (onset, duration, texts) in enumerate(_TAL.findall(content)):
                if number == 0 and texts.startswith(b"\x14"):
                    starts[record] = float(onset)
                found += [(float(onset), float(duration or 0), _text(text)) for text in texts.split(b"\x14") if text]
    first = np.nan_to_num(starts[0])
    # MNE writes an annotation once for each of its channels, as `text@@channel`.
    plain = [(onset - first, duration, text.partition("@@")[0], "@@" in text) for onset, duration, text in found]
    kept = [each for each in plain if not each[3]] + list(dict.fromkeys(each for each in plain if each[3]))
    return starts - first, sorted((each[:3] for each in kept), key=lambda each: each[:2])


def _text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeError:
        return content.decode("latin1")


def _timeline(starts: np.ndarray, per_record: int, rate: float, discontinuous: bool) -> Timeline:
    samples = per_record * len(starts)
    pauses = np.diff(starts) * rate - per_record
    rounding = max(1, 0.001 * rate)
    if not (pauses >= -rounding).all():  # NaN too
        if discontinuous:
            raise UserError(
                "it is marked as having pauses (EDF+D), but the times of its records overlap or are absent."
            )
        return Timeline.of(samples)
    missing = np.diff(np.round(np.append(0, np.cumsum(np.where(pauses > rounding, pauses, 0)))))
    return Timeline.of(samples, per_record * np.arange(1, len(starts)), missing)


def _gdf_events(events: Any, rate: float) -> list[Annotation]:
    if not events:
        return []
    _, places, codes, _, lengths = events
    return [(float(at / rate), float(n / rate), str(code)) for at, n, code in zip(places, lengths, codes, strict=True)]
