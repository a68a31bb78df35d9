"""Several trials in one file of arrays, laid out in time as epochs are."""

from collections.abc import Sequence
from itertools import accumulate, pairwise, permutations
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import UserError
from eegbench.formats.limits import require_plausible_size
from eegbench.formats.source import AXES, FROM_PYTHON, FileHints, Source, Trace
from eegbench.formats.timeline import Timeline

GAP_SECONDS = 2
"""Between epochs whose times are unknown, so that they do not pass for neighbours."""

FEWEST_SAMPLES = 32
_SMOOTHER = 0.9
_USUAL_ORDERS = dict.fromkeys([AXES, ("channel", "time", "trial"), *permutations(AXES)])  # MNE's and EEGLAB's first
_PAIRS_TRIED = 5
_SAME_SIGNAL = 0.9  # a correlation


def cells_in(value: Any) -> list[np.ndarray] | None:
    """Return the matrices of a cell array, if that is what this is."""
    is_cells = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1)
    if is_cells and len(value) and all(isinstance(cell, np.ndarray) and cell.ndim == 2 for cell in value):
        return list(value)
    return None


def trials_of(name: str, signal: Any, counts: Sequence[int], rate: float | None, hints: FileHints) -> list[np.ndarray]:
    """Return (channel, time) trials. `counts` are the numbers of channels that the file or the user names."""
    if isinstance(signal, list):
        return _of_cells(name, signal, counts)
    if signal.ndim > 3:
        raise UserError(
            f"{name} has shape {signal.shape}, and trials, channels and samples are three axes.\n{FROM_PYTHON}"
        )
    axes = hints.axes or _only_axes(name, signal, counts, rate or hints.rate or 0)
    return list(signal.transpose([axes.index(axis) for axis in AXES]))


def _only_axes(name: str, cube: np.ndarray, counts: Sequence[int], rate: float) -> tuple[str, ...]:
    """Return the axes if only one order is possible, and else ask."""
    possible = []
    for axes in _USUAL_ORDERS:
        size = dict(zip(axes, cube.shape, strict=True))
        if size["channel"] in counts and size["time"] >= FEWEST_SAMPLES:
            possible.append((axes, size))
    if not possible:
        raise UserError(
            f"{name} has shape {cube.shape}, and nothing tells which axis has the channels. Name them in order, such "
            f"as dataset.channel_names=[Fp1,Fp2,...].\n{FROM_PYTHON}"
        )
    # Trials of under half a second are rare, so they count only if the signal is smoothest along that axis.
    corner = np.asarray(cube[:FEWEST_SAMPLES, :FEWEST_SAMPLES, :FEWEST_SAMPLES], np.float64)
    longest = int(np.argmax(cube.shape))

    def roughness(axis: int) -> float:
        return float(np.median(np.abs(np.diff(corner, axis=axis))))

    likely = [
        (axes, size)
        for axes, size in possible
        if size["time"] >= min(rate / 2, cube.shape[longest])
        or roughness(axes.index("time")) < _SMOOTHER * roughness(longest)
    ]
    if len(likely) == 1:
        return likely[0][0]
    ways = (
        f'Set "dataset.axes=[{",".join(axes)}]" for {size["trial"]} trials of {size["time"]} samples.'
        for axes, size in likely or possible
    )
    raise UserError("\n".join([f"{name} has shape {cube.shape}, which can be read in several ways.", *ways]))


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
