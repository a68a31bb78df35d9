"""Several trials in one file of arrays, laid out in time as epochs are."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.errors import Findings, UserError
from eegbench.formats.limits import require_plausible_size
from eegbench.formats.source import FROM_PYTHON, FileHints, Source, Trace
from eegbench.formats.timeline import Timeline

GAP_SECONDS = 2
"""Between epochs whose times are unknown, so that they do not pass for neighbours."""

FEWEST_SAMPLES = 32
_CLEARLY = 2  # times as alike
_PAIRS_TRIED = 5
_SAME_SIGNAL = 0.9  # a correlation


def cells_in(value: Any) -> list[np.ndarray] | None:
    """Return the matrices of a cell array, if that is what this is."""
    is_cells = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1)
    if is_cells and len(value) and all(isinstance(cell, np.ndarray) and cell.ndim == 2 for cell in value):
        return list(value)
    return None


def trials_of(
    name: str, signal: Any, counts: Sequence[int], findings: Findings, labelled: Sequence[int] = ()
) -> list[np.ndarray]:
    """Return (channel, time) trials.

    `counts` are the numbers of channels that the file or the user names, and `labelled` the lengths of the file's
    vectors that may be labels.
    """
    if isinstance(signal, list):
        return _of_cells(name, signal, counts)
    if signal.ndim > 3:
        raise UserError(
            f"{name} has shape {signal.shape}, and trials, channels and samples are three axes.\n{FROM_PYTHON}"
        )
    time = _time_axis(name, signal, counts, labelled, findings)
    others = [axis for axis in range(3) if axis != time]
    fitting = [axis for axis in others if signal.shape[axis] in counts]
    if not fitting or signal.shape.count(signal.shape[time]) > 1:
        raise UserError(
            f"{name} has shape {signal.shape}, and nothing tells which axis has the channels. Name them in order, such "
            f"as dataset.channel_names=[Fp1,Fp2,...].\n{FROM_PYTHON}"
        )
    channel = fitting[0] if len(fitting) == 1 else _guessed_channel_axis(name, signal, time, findings)
    return list(signal.transpose(3 - channel - time, channel, time))


def _time_axis(name: str, cube: np.ndarray, counts: Sequence[int], labelled: Sequence[int], findings: Findings) -> int:
    """Return the longest, unless it has labels or the signal is far smoother along another."""
    shape = cube.shape
    longest = int(np.argmax(shape))
    rivals = [axis for axis in range(3) if FEWEST_SAMPLES <= shape[axis] < shape[longest] and shape[axis] not in counts]
    if not rivals:
        return longest
    corner = np.asarray(cube[:FEWEST_SAMPLES, :FEWEST_SAMPLES, :FEWEST_SAMPLES], np.float64)
    steps = [float(np.median(np.abs(np.diff(corner, axis=axis)))) for axis in (longest, rivals[0])]
    has_labels = shape[longest] in labelled and shape[rivals[0]] not in labelled and steps[1] < _CLEARLY * steps[0]
    if not has_labels and not _CLEARLY * steps[1] < steps[0]:
        return longest
    findings.warnings.append(
        f"{name} has shape {shape}, and is read as trials of {shape[rivals[0]]} samples. If that is wrong, save the "
        "trials as a cell array."
    )
    return rivals[0]


def _guessed_channel_axis(name: str, cube: np.ndarray, time: int, findings: Findings) -> int:
    """With as many trials as channels, follow MNE's and EEGLAB's order, unless the other axis is far more alike."""
    usual = 0 if time == 1 else 1
    other = 3 - time - usual

    def likeness(channel: int) -> float:
        trials = cube.transpose(3 - channel - time, channel, time)[:4]
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.abs([np.corrcoef(trial) - np.eye(len(trial)) for trial in trials])).mean())

    channel = other if likeness(other) > _CLEARLY * likeness(usual) else usual
    axes = {time: "time", channel: "channel", 3 - time - channel: "trial"}
    findings.warnings.append(
        f"{name} has as many trials as channels, and is read as ({', '.join(axes[axis] for axis in range(3))}). "
        "If that is wrong, save the trials as a cell array."
    )
    return channel


def _of_cells(name: str, cells: list[np.ndarray], counts: Sequence[int]) -> list[np.ndarray]:
    constant = [axis for axis in (0, 1) if len({cell.shape[axis] for cell in cells}) == 1]
    if not constant:
        raise UserError(f"the trials in {name} have different numbers of channels.\n{FROM_PYTHON}")
    channel = min(constant, key=lambda axis: (cells[0].shape[axis] not in counts, cells[0].shape[axis]))
    return [cell.T if channel else cell for cell in cells]


def epoched(
    path: Path,
    trials: Sequence[np.ndarray],
    traces: list[Trace],
    rate: float | None,
    hints: FileHints,
    names: Sequence[str] = (),
) -> Source:
    """`rate` is the file's own, and `names` are the trials' events."""
    require_plausible_size(sum(trial.size for trial in trials))
    edges = np.array([0, *accumulate(trial.shape[1] for trial in trials)])

    def load(rows: list[int], start: int, stop: int) -> np.ndarray:
        touched = range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop))
        pieces = [trials[index][rows, max(0, start - edges[index]) : stop - edges[index]] for index in touched]
        return np.hstack(pieces, dtype=np.float64)

    hertz = rate or hints.rate or 1.0  # without any, the file is refused before its times matter
    timeline = Timeline.of(int(edges[-1]), edges[1:-1], np.full(len(trials) - 1, round(GAP_SECONDS * hertz)))
    onsets = (timeline.place(edges[:-1]) / hertz).tolist()
    marks = list(zip(onsets, (np.diff(edges) / hertz).tolist(), names or ["trial"] * len(trials), strict=True))
    return Source(traces, rate, int(edges[-1]), load, (path,), annotations=marks, timeline=timeline, epoched=True)


def overlapping_places(source: Source, starts: np.ndarray) -> list[float]:
    """Return the seconds at which the epochs began, given in samples, if they overlap and their signal agrees.

    Epochs that were made from an array have events that merely count them.
    """
    rate = source.rate or 1.0
    lengths = np.array([round(duration * rate) for _, duration, _ in source.annotations])
    firsts = np.cumsum(lengths) - lengths
    agreements: list[float] = []
    for earlier, later in pairwise(np.argsort(starts, kind="stable").tolist()):
        shift = int(starts[later] - starts[earlier])
        common = min(lengths[earlier] - shift, lengths[later])
        if common > 2 and len(agreements) < _PAIRS_TRIED:
            agreements.append(_agreement(source, firsts[earlier] + shift, firsts[later], common))
    return (starts / rate).tolist() if agreements and np.median(agreements) > _SAME_SIGNAL else []


def _agreement(source: Source, one: int, other: int, samples: int) -> float:
    """Correlate the steps of two stretches, which a baseline or a trend leaves as they are."""
    rows = list(range(len(source.traces)))
    steps = [np.nan_to_num(np.diff(source.load(rows, first, first + samples))) for first in (one, other)]
    with np.errstate(all="ignore"):
        by_channel = (steps[0] * steps[1]).sum(axis=1) / np.prod(np.linalg.norm(steps, axis=2), axis=0)
    known = by_channel[np.isfinite(by_channel)]
    return float(np.median(known)) if len(known) else 0.0
