"""What a reader of any format returns, and what the user may add to it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from eegbench.core.errors import UserError
from eegbench.core.options import Many
from eegbench.formats.timeline import Timeline

Load = Callable[[list[int], int, int], np.ndarray]
"""From channel indices, a first and an end sample to (channel, sample)."""

Annotation = tuple[float, float, str]
"""Onset and duration in seconds, and text."""

BREAK = "EDGE boundary"
"""The annotation of a place where two stretches were joined that are not consecutive in time."""

AXES = ("trial", "channel", "time")
FROM_PYTHON = "Data in any other layout can be loaded in Python, and given to eegbench.from_arrays."

_READ_AT_ONCE = 2**20  # values, which cost less than several short reads


@dataclass(kw_only=True)
class FileHints:
    """What the user knows and a file may not say."""

    rate: PositiveFloat | None = None
    channel_names: Many[str] = ()
    unit: Literal["nV", "uV", "mV", "V", "auto"] | PositiveFloat | None = None  # a number is the µV of one step
    montage: str | None = None
    encoding: str | None = None
    eeg_channels: Many[str] = ()  # EEG although they have no position; `all` stands for every such channel
    events: str | None = None
    event_mask: PositiveInt | None = None
    variable: str | None = None  # of a MAT or NPZ file, or the stream of an XDF file
    axes: Many[Literal["trial", "channel", "time"]] = ()  # of an array of trials
    sample_bits: Literal[16, 32] | None = None  # of a Neuroscan file
    projectors: bool = True  # whether those of a FIF file or a Raw are applied

    def __post_init__(self) -> None:
        if self.axes and sorted(self.axes) != sorted(AXES):
            raise UserError('dataset.axes names each of three axes once, as in "dataset.axes=[trial,channel,time]".')


@dataclass(frozen=True)
class Trace:
    """A channel as its file describes it."""

    name: str | None
    kind: str = "eeg"  # one of MNE's channel types, or `aux` for a column that the format itself calls no signal
    microvolts: tuple[float, ...] = ()  # of one stored unit, by the file and then by its sidecar
    position: Sequence[float] | None = None
    bad: bool = False


@dataclass
class Source:
    traces: list[Trace]
    rate: float | None
    samples: int
    load: Load  # gives the numbers as they are stored
    parts: tuple[Path, ...]
    usual_microvolts: float = 1.0  # of a stored unit, where nobody tells
    annotations: list[Annotation] = field(default_factory=list)
    timeline: Timeline | None = None
    epoched: bool = False  # each annotation is then one epoch
    columns: Mapping[str, Callable[[], np.ndarray]] = field(default_factory=dict)  # no signals, but may mark trials
    streams: Mapping[str, list[Annotation]] = field(default_factory=dict)  # of events, by name
    unresampled: Callable[[list[int], int, int], Sequence[np.ndarray]] | None = None  # where rates differ
    event_mask: int | None = None  # the bits of a trigger channel that are triggers
    metadata: Mapping[str, list[str]] = field(default_factory=dict)  # columns, with a cell for each epoch
    logged: Sequence[tuple[int, int]] = ()  # if epochs were rejected: each one's place among all, and their count
    recorded: Sequence[float] = ()  # if epochs overlap: the second at which each began in its recording

    def stored(self, indices: list[int], start: int, stop: int) -> Sequence[np.ndarray]:
        """Like `load`, but each channel has its own rate, and the stretch may be wider."""
        return (self.unresampled or (lambda *where: list(self.load(*where))))(indices, start, stop)

    def glimpses(self, rate: float, most: int = 9) -> list[Sequence[np.ndarray]]:
        """Return all channels of some seconds that are spread over the file."""
        length = min(self.samples, max(32, round(rate)))
        starts = np.linspace(0, self.samples - length, min(most, self.samples // length)).astype(int).tolist()
        if not self.unresampled and self.samples * len(self.traces) <= _READ_AT_ONCE:
            whole = self.load(list(range(len(self.traces))), 0, self.samples)
            return [list(whole[:, start : start + length]) for start in starts]
        return [self.stored(list(range(len(self.traces))), start, start + length) for start in starts]
