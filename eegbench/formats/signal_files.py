"""One recording in any format, as named channels in µV on its true timeline."""

import copy
import functools
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.electrodes.montage import Channel, electrode, plain_name
from eegbench.formats import arrays, codes, edf, text_signals, units
from eegbench.formats.channels import name_traces
from eegbench.formats.feature_names import refuse_features
from eegbench.formats.gdf import open_gdf
from eegbench.formats.limits import require_plausible_size
from eegbench.formats.mne_files import open_with_mne, raw_source
from eegbench.formats.neuroscan import open_cnt
from eegbench.formats.resampling import aligned
from eegbench.formats.source import Annotation, FileHints, Load, Source
from eegbench.formats.timeline import Timeline
from eegbench.formats.xdf import open_xdf

HELD_VALUES = 2**24
"""A longer stretch is not read at once."""

_MARGIN_SECONDS = 2
_POINTER_BYTES = 1024


@dataclass(frozen=True)
class SignalFile:
    path: Path
    parts: tuple[Path, ...]  # every file that holds some of it
    channels: tuple[Channel, ...]
    rate: float
    samples: int  # as stored, without those that are lost
    load: Load  # of stored samples; voltages in µV
    annotations: list[Annotation] = field(default_factory=list)
    places: Timeline | None = None
    bad_channels: tuple[str, ...] = ()
    epoched: bool = False
    coded: Callable[[], dict[str, list[Annotation]]] = dict  # events by the channel, column or stream that holds them
    metadata: Mapping[str, list[str]] = field(default_factory=dict)  # columns, with a cell for each epoch
    traced: Callable[[], tuple[np.ndarray, np.ndarray]] | None = None  # the times and values of `dataset.events`
    logged: Sequence[tuple[int, int]] = ()  # see `Source`
    recorded: Sequence[float] = ()  # likewise

    @functools.cached_property
    def timeline(self) -> Timeline:
        return self.places or Timeline.of(self.samples)

    @property
    def seconds(self) -> float:
        return self.timeline.length / self.rate

    def span(self, onset: float, duration: float | None) -> tuple[int, int]:
        """Return the first and the end place on the timeline of a stretch given in seconds."""
        if onset >= self.seconds or onset + (duration or 0) > self.seconds + 1 / self.rate:
            asked = f"onset {onset:g} s" + (f" + duration {duration:g} s" if duration else "")
            raise UserError(
                f"{asked} passes the end of {self.path.name} ({self.seconds:g} s).\n"
                "Shorten the trial, or leave duration empty to read to the end."
            )
        end = self.timeline.length
        start = min(round(onset * self.rate), end - 1)
        return start, min(start + max(1, round(duration * self.rate)), end) if duration else end

    def as_recorded(self, start: float, end: float) -> tuple[float, float]:
        """Return where a stretch lay in the recording, since epochs that overlap are laid out apart."""
        if not self.recorded:
            return start, end
        epoch = bisect_right(self.annotations, start + 1 / self.rate, key=lambda annotation: annotation[0]) - 1
        shift = self.recorded[epoch] - self.annotations[epoch][0]
        return start + shift, end + shift - 1 / self.rate  # MNE's epochs include their last sample

    def read(self, names: list[str], onset: float, duration: float | None) -> np.ndarray:
        """Read channels by name."""
        return np.asarray(self.stretch(names, onset, duration, self.rate))

    def stretch(self, names: list[str], onset: float, duration: float | None, rate: float) -> "Stretch":
        """Reading to the end leaves out the constant padding that fills a last record."""
        index = {channel.name: i for i, channel in enumerate(self.channels)}
        indices = [index[name] for name in names]
        start, stop = self.span(onset, duration)
        require_plausible_size(len(indices) * (stop - start))
        if duration is None:
            tail = self.placed(indices, max(start, stop - round(2 * self.rate)), stop)
            moving = np.flatnonzero((tail != tail[:, -1:]).any(axis=0))
            if len(moving) and (padding := tail.shape[1] - 1 - moving[-1]) > 0.1 * self.rate:
                stop -= int(padding)
        return Stretch(self, indices, start, stop, rate)

    def placed(self, indices: list[int], start: int, stop: int) -> np.ndarray:
        return self.timeline.read(functools.partial(self.load, indices), start, stop)


@dataclass(frozen=True)
class Stretch:
    """A (channel, sample) array at `rate` that is read when it is indexed, so that it need not fit in memory."""

    file: SignalFile
    indices: list[int]
    start: int
    stop: int
    rate: float

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.indices), round((self.stop - self.start) * self.rate / self.file.rate)

    def held(self) -> Any:
        """Return an array, unless it would be large."""
        return self if len(self.indices) * (self.stop - self.start) > HELD_VALUES else np.asarray(self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return aligned(self.file.placed(self.indices, self.start, self.stop), self.file.rate, self.rate)

    def __getitem__(self, key: Any) -> np.ndarray:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        if not (isinstance(rows, list) and isinstance(columns, slice) and columns.step is None):
            return np.asarray(np.asarray(self)[key])
        first, end, _ = columns.indices(self.shape[1])
        indices = [self.indices[row] for row in rows]
        if self.rate == self.file.rate:
            return self.file.placed(indices, self.start + first, self.start + end)
        # Resample a little more, between moments at which both rates have a sample.
        up, down = Fraction(self.rate / self.file.rate).limit_denominator(10_000).as_integer_ratio()
        margin = round(_MARGIN_SECONDS * self.rate)
        low = max(0, first - margin) // up
        high = (end + margin) // up + 1
        data = self.file.placed(indices, self.start + low * down, min(self.start + high * down, self.stop))
        return aligned(data, self.file.rate, self.rate)[:, first - low * up : end - low * up]


def open_signals(path: Path, hints: FileHints, findings: Findings, *, keep_own_names: bool = False) -> SignalFile:
    """With `keep_own_names`, `hints.channel_names` apply only if the file names no electrode itself."""
    source = open_source(path, hints, findings)
    if keep_own_names and _names_electrodes(source):
        hints = copy.copy(hints)
        hints.channel_names = ()
    return describe(path, source, hints, findings)


def lacks_names(path: Path, hints: FileHints) -> bool:
    """Whether this is an array or a text file that names no electrode. One that cannot be read is reported later."""
    if path.suffix.lower() in (*arrays.SUFFIXES, *text_signals.SUFFIXES):
        with Findings().collecting():
            return not _names_electrodes(open_source(path, hints, Findings()))
    return False


def _names_electrodes(source: Source) -> bool:
    """Sockets that are numbered A1, A2 and so on name none, although some of them sound like electrodes."""
    names = [trace.name or "" for trace in source.traces if trace.kind == "eeg"]
    return 2 * sum(electrode(name) is not None for name in names) >= len(names) or any(
        (known := electrode(name)) and not known.name[1:].isdecimal() for name in names
    )


def from_raw(path: Path, raw: Any, hints: FileHints, findings: Findings) -> SignalFile:
    """Describe a recording that MNE has opened."""
    return describe(path, raw_source(path, raw, projectors=hints.projectors), hints, findings)


def is_unfetched(path: Path) -> bool:
    """Whether this is what git-annex leaves of an absent file: a link to nowhere or, on Windows, a line of text."""
    if not path.is_file():
        return path.is_symlink() and not path.exists()
    return path.stat().st_size < _POINTER_BYTES and b"annex/objects/" in path.read_bytes()[:64]


def open_source(path: Path, hints: FileHints, findings: Findings) -> Source:
    if is_unfetched(path):
        raise UserError("it stands for a file that has not been fetched. In a DataLad clone, run: datalad get <file>")
    if not path.exists():
        raise UserError("there is no such file.")
    if path.is_file() and not path.stat().st_size:
        raise UserError("the file is empty.")
    suffix = path.suffix.lower()
    with findings.listening():
        if suffix in text_signals.SUFFIXES:
            return text_signals.open_text(path, hints, findings)
        if suffix in edf.SUFFIXES:
            return edf.open_edf(path, findings)
        if suffix == ".gdf":
            return open_gdf(path)
        if suffix in arrays.SUFFIXES:
            return arrays.open_array(path, hints, findings)
        if reader := {".cnt": open_cnt, ".xdf": open_xdf}.get(suffix):
            return reader(path, hints, findings)
        return open_with_mne(path, hints, findings)


def describe(path: Path, source: Source, hints: FileHints, findings: Findings) -> SignalFile:
    """Settle what a reader left open: the rate, the names, which channels are EEG, and their unit."""
    refuse_features([trace.name or "" for trace in source.traces])
    unknown = Findings()
    rate = source.rate or hints.rate or 0.0
    if not rate:
        unknown.problems.append("it does not tell its sampling rate. Give it in Hz, such as dataset.rate=250.")
    elif hints.rate and hints.rate != rate:
        findings.notes.append(f"it states its own rate, {rate:g} Hz, which is used in place of dataset.rate.")
    with findings.listening(), unknown.collecting():
        glimpses = source.glimpses(rate)
        named = name_traces(source, glimpses, hints, findings)
    unknown.raise_problems()

    kept = list(named.channels)
    timeline = source.timeline or Timeline.of(source.samples)
    eeg = {index: channel.name for index, channel in named.channels.items() if channel.modality == "eeg"}
    scales = units.scales(source, eeg, glimpses, hints, findings)

    def load(indices: list[int], start: int, stop: int) -> np.ndarray:
        traces = [kept[index] for index in indices]
        data = source.load(traces, start, stop)
        with np.errstate(over="ignore", invalid="ignore"):  # infinite values are reported later, by channel
            data *= scales[traces, None]
        return data

    @functools.cache
    def coded() -> dict[str, list[Annotation]]:
        wanted = plain_name(hints.events or "")
        if streams := {name: found for name, found in source.streams.items() if wanted in ("", plain_name(name))}:
            return streams
        return codes.coded_events(source, named.markers, named.names, rate, timeline, hints)

    bad = tuple(channel.name for index, channel in named.channels.items() if source.traces[index].bad)
    return SignalFile(
        path=path,
        parts=source.parts,
        channels=tuple(named.channels.values()),
        rate=rate,
        samples=source.samples,
        load=load,
        annotations=source.annotations,
        places=timeline,
        bad_channels=bad,
        epoched=source.epoched,
        coded=coded,
        metadata=source.metadata,
        traced=functools.partial(codes.traced, source, named.names, rate, timeline, hints),
        logged=source.logged,
        recorded=source.recorded,
    )
