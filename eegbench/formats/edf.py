"""EDF and BDF, through edfio."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.formats import units
from eegbench.formats.limits import require_plausible_size
from eegbench.formats.mixed_rates import MixedRates
from eegbench.formats.mne_files import CUT_SHORT
from eegbench.formats.source import FROM_PYTHON, Annotation, Source
from eegbench.formats.stamps import report_losses
from eegbench.formats.timeline import Timeline

SUFFIXES = (".edf", ".bdf")
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")
_ANNOTATIONS = ("EDF annotations", "BDF annotations")
_BIOSEMI_TRIGGERS = 0xFFFF  # the bits above tell the amplifier's state
_BYTES_AT_ONCE = 2**23


class _Records:
    """A file's data records. edfio would hold a whole BDF file, so it gets the header with some records at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_bdf = path.suffix.lower() == ".bdf"
        with path.open("rb") as file:
            head = file.read(256).replace(b"\0", b" ")
            fields = file.read(256 * max(0, int(head[252:]))).replace(b"\0", b" ")
        numbers = 104 * int(head[252:])  # where the ranges begin, which some recorders write with a decimal comma
        # Under another name, the annotations are a signal like any other, and the records' times can be read.
        self.header = head + fields[:numbers].replace(b"DF Annotations", b"DF annotations")
        self.header += fields[numbers:].replace(b",", b".")
        self.count = int(head[236:244])
        self.has_pauses = head[195:197] == b"+D"
        self.signals = self._signals(b"", 0)
        lengths = [signal.samples_per_data_record for signal in self.signals]
        self.offsets = np.cumsum([0, *lengths]) * (3 if self.is_bdf else 2)  # of the signals in a record, in bytes
        self.size = int(self.offsets[-1])
        if self.count < 1 or (path.stat().st_size - len(self.header)) // self.size != self.count:
            raise UserError(CUT_SHORT)
        for signal in self.signals:  # edfio leaves a signal unscaled if its ranges cannot be read
            _ = signal.physical_range, signal.digital_range

    def _signals(self, records: bytes, count: int) -> Sequence[Any]:
        content = self.header[:236] + b"%-8d" % count + self.header[244:] + records
        return (edfio.read_bdf if self.is_bdf else edfio.read_edf)(content, header_encoding="latin1").signals

    def chunks(self, first: int, end: int) -> Iterator[Sequence[Any]]:
        """Yield the signals of these records, a few megabytes at a time."""
        step = max(1, _BYTES_AT_ONCE // self.size)
        with self.path.open("rb") as file:
            file.seek(len(self.header) + first * self.size)
            for start in range(first, end, step):
                count = min(step, end - start)
                yield self._signals(file.read(count * self.size), count)

    def annotation_lists(self) -> Iterator[list[tuple[bytes, bytes, bytes]]]:
        """Yield each record's onsets, durations and texts. edfio tells that there are pauses, but not where."""
        places = [place for place, signal in enumerate(self.signals) if signal.label in _ANNOTATIONS]
        with self.path.open("rb", buffering=0) as file:
            for record in range(self.count if places else 0):
                content = b""
                for place in places:
                    file.seek(len(self.header) + record * self.size + self.offsets[place])
                    content += file.read(self.offsets[place + 1] - self.offsets[place]) + b"\0"
                yield _TAL.findall(content)


def open_edf(path: Path, findings: Findings) -> Source:
    try:
        records = _Records(path)
    except UserError:
        raise
    except Exception as error:  # a damaged file fails in the parser with almost any type of error
        raise UserError(
            f"it cannot be read ({error}). Check that it is whole, and a recording.\n{FROM_PYTHON}"
        ) from None
    places = [place for place, signal in enumerate(records.signals) if signal.label not in _ANNOTATIONS]
    signals = [records.signals[place] for place in places]
    if not signals:
        raise UserError("it holds annotations and no signal. List the recording that they belong to.")
    names = _distinct([signal.label.strip() for signal in signals], findings)
    kinds = ["stim" if name.casefold() in ("status", "trigger") else "eeg" for name in names]
    if records.is_bdf and not names[-1]:  # BioSemi's last channel is always its Status
        kinds[-1] = "stim"
    per_record = [signal.samples_per_data_record for signal in signals]
    rate = float(max(signal.sampling_frequency for signal in signals))
    if min(per_record) < 1 or not 0 < rate < np.inf:
        raise UserError("it holds no samples. It may be cut short.")
    samples = records.count * max(per_record)
    require_plausible_size(samples * len(signals))

    def at_their_rates(indices: list[int], first: int, end: int) -> list[np.ndarray]:
        rows: list[list[np.ndarray]] = [[] for _ in indices]
        for chunk in records.chunks(first, end):
            for row, index in zip(rows, indices, strict=True):
                signal = chunk[places[index]]
                row.append(signal.digital if records.is_bdf and kinds[index] == "stim" else signal.data)
        return [np.concatenate(row, dtype=np.float64) for row in rows]

    channels = MixedRates(at_their_rates, per_record, kinds, rate, samples)
    traces = units.with_units(names, kinds, [signal.physical_dimension for signal in signals])
    source = Source(traces, rate, samples, channels.load, (path.resolve(),), usual_microvolts=1e6)
    source.unresampled = channels.unresampled if len(set(per_record)) > 1 else None
    source.event_mask = _BIOSEMI_TRIGGERS if records.is_bdf else None
    if len(signals) < len(records.signals):
        starts, source.annotations = _annotations(records)
        source.timeline = _timeline(starts, max(per_record), rate, records.has_pauses)
        report_losses(source.timeline, rate, findings)
    return source


def _distinct(names: list[str], findings: Findings) -> list[str]:
    """Number the channels of one name from 0, as MNE does."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    findings.warnings += [f"several channels are called {name!r}, so they are numbered." for name in repeated]
    return [f"{name}-{names[:place].count(name)}" if name in repeated else name for place, name in enumerate(names)]


def _annotations(records: _Records) -> tuple[np.ndarray, list[Annotation]]:
    """Return the time at which each data record starts, or NaN, and all annotations, those past the end too."""
    starts = np.full(records.count, np.nan)
    found = []
    for record, lists in enumerate(records.annotation_lists()):
        if lists and lists[0][2].startswith(b"\x14"):
            starts[record] = float(lists[0][0])
        for onset, duration, texts in lists:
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
