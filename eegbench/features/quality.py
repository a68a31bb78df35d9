"""Which windows of a trial are fit to use. Nothing here sees a label."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegbench.datasets.base import Trial
from eegbench.features import copies
from eegbench.features.recipe import IMPOSSIBLE_MICROVOLTS, Quality
from eegbench.formats.units import amplitude

REASONS = ("kept", "bad", "lost", "flat", "amplitude")
"""Why a window is left out, by its code."""

BLOCK_VALUES = 2**23
"""Of a signal at a time, so that a long trial needs no more memory than a short one."""

LARGEST = 1e15  # its square still fits float32
# Shares of a window.
_MOST_LOST = 0.15
_MOST_FLAT = 0.15
# Awindow is searched for flat stretches in such parts.
_PARTS = 10
_PART_SAMPLES = 8
_PART_SECONDS = 0.05
_GLIMPSES = 4
MAINS = (50, 60)
SPECTRUM = {"4-8 Hz": (4, 8), "8-14 Hz": (8, 14), "14-31 Hz": (14, 31), "31-45 Hz": (31, 45)}
"""The bands whose level is measured, against the mean of the first two."""


@dataclass
class Survey:
    """What one pass over a trial's signal finds. Arrays of two axes are (channel, window)."""

    broken: np.ndarray  # channels with NaN or infinite values that no dropout or mark explains
    dead: np.ndarray  # channels that never change
    tail_is_sound: bool  # the samples after the last window, which filters see
    prints: np.ndarray
    stalled: np.ndarray  # whether a channel is flat for part of a window
    swing: np.ndarray  # from its lowest to its highest value
    marked: np.ndarray  # windows that a bad stretch touches
    lost: np.ndarray  # windows of which too much is missing

    def reasons(self, judged: np.ndarray, quality: Quality, filtered: bool) -> np.ndarray:
        """Return each window's code in `REASONS`, by the `judged` channels. Filters may yet shrink a swing."""
        limit = max(quality.max_amplitude or np.inf, IMPOSSIBLE_MICROVOLTS * filtered)
        flat = self.stalled[judged].any(axis=0)
        wild = (self.swing[judged] > limit).any(axis=0)
        return np.select([self.marked, self.lost, flat & quality.drop_flat, wild], [1, 2, 3, 4], 0)


def survey(
    trial: Trial, used: list[int], edges: np.ndarray, rate: float, quality: Quality, with_prints: bool = True
) -> Survey:
    """`edges` are the samples between the windows."""
    total = trial.data.shape[1]
    length = int(edges[1])
    parts = int(np.clip(min(length / _PART_SAMPLES, length / (_PART_SECONDS * rate)), 1, _PARTS))
    count = len(edges) - 1
    tail = bool(total > edges[-1])
    ends = np.append(edges, [total] if tail else []).astype(int)  # a tail counts as one more window here
    marked = _covered(trial.bad if quality.drop_bad else (), ends, rate, touching=True) > 0
    lost = _covered(trial.lost, ends, rate) > _MOST_LOST * np.diff(ends)

    lows = []
    highs = []
    prints = [np.zeros(0, np.int64)]
    everywhere = np.zeros(len(ends) - 1, bool)  # windows with a sample that no channel has
    for first, end in blocks(0, count, len(used) * length):
        last = end == count
        signal = trial.data[used, edges[first] : total if last else edges[end]]
        cuts = (edges[first:end, None] + np.diff(edges[first : end + 1])[:, None] * np.arange(parts) // parts).ravel()
        cuts = np.append(cuts, [edges[-1]] * parts if last and tail else []).astype(int) - edges[first]
        lows.append(np.minimum.reduceat(signal, cuts, axis=1))
        highs.append(np.maximum.reduceat(signal, cuts, axis=1))
        if not (np.abs([lows[-1], highs[-1]]) < LARGEST).all():
            absent = np.flatnonzero(~(np.abs(signal) < LARGEST).any(axis=0)) + edges[first]
            everywhere[np.searchsorted(edges, absent, "right") - 1] = True
        if with_prints:
            prints.append(copies.prints(signal, rate))
    low, high = (np.hstack(each).reshape(len(used), -1, parts).astype(np.float64) for each in (lows, highs))

    faulty = np.asarray(~((np.abs(low) < LARGEST) & (np.abs(high) < LARGEST)).all(axis=2))
    lost |= everywhere & quality.drop_bad & (not everywhere[:count].all())
    low[faulty] = 0
    high[faulty] = 0
    seen = ~(marked | lost)
    broken = np.asarray(faulty[:, seen].any(axis=1))
    dead = (low[:, seen].min((1, 2), initial=np.inf) == high[:, seen].max((1, 2), initial=-np.inf)) & ~broken
    stalled = (low == high).mean(axis=2) > _MOST_FLAT
    swing = high.max(axis=2) - low.min(axis=2)
    live = ~(dead | broken)
    sound = seen[-1] and not (quality.max_amplitude and (swing[live, -1] > IMPOSSIBLE_MICROVOLTS).any())
    by_window = (values[..., :count] for values in (stalled, swing, marked, lost))
    return Survey(broken, dead, bool(sound), np.concatenate(prints), *by_window)


def blocks(start: int, stop: int, values: int) -> Iterator[tuple[int, int]]:
    """Divide a run of windows, of so many values each."""
    step = max(1, BLOCK_VALUES // values)
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """Return the (first, end) of each run of true values."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))


def _covered(stretches: Sequence[Sequence[float]], ends: np.ndarray, rate: float, touching: bool = False) -> np.ndarray:
    """Return the samples of each window that lie in some stretches. If `touching`, a break inside it counts as one."""
    covered = np.zeros(len(ends) - 1)
    for start, stop in np.round(np.reshape(stretches, (-1, 2)) * rate).astype(int).tolist():
        near = slice(max(0, np.searchsorted(ends, start, "right") - 1), min(len(covered), np.searchsorted(ends, stop)))
        covered[near] += np.minimum(ends[1:][near], stop) - np.maximum(ends[:-1][near], start) + touching
    return covered


def measures(trial: Trial, eeg: list[int], starts: np.ndarray, rate: float) -> dict[str, float]:
    """Measure a few seconds at `starts`: the amplitude in µV, and the dB by which mains hum and each band stand out."""
    length = round(rate)
    starts = starts[starts + length <= trial.data.shape[1]]
    if not eeg or not len(starts):
        return {}
    chosen = starts[np.unique(np.linspace(0, len(starts) - 1, _GLIMPSES).astype(int))].tolist()
    rows = np.vstack([trial.data[eeg, start : start + length] for start in chosen])
    if (size := amplitude(list(rows))) is None:
        return {}
    rows = rows[(np.abs(rows) < LARGEST).all(axis=1)]
    power = np.square(np.abs(np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * np.hanning(length)))).mean(axis=0)
    hum = {
        f"hum_{hertz}": float(10 * np.log10(power[hertz] / np.median(beside)))
        for hertz in MAINS
        if hertz + 3 < len(power)
        and (beside := np.r_[power[hertz - 5 : hertz - 2], power[hertz + 3 : hertz + 6]]).all()
    }
    bands = {name: power[slice(*edges)].mean() for name, edges in SPECTRUM.items() if edges[1] < len(power)}
    levels = 10 * np.log10(np.maximum(list(bands.values()), 1e-30))
    shape = dict(zip(bands, (levels - levels[:2].mean()).tolist(), strict=True)) if len(bands) > 1 else {}
    return {"amplitude": size, **hum, **shape}


def measure_ranges(trials: Iterable[Mapping[str, float]]) -> dict[str, tuple[float, float]]:
    """Return the lowest and highest of each of the trials' `measures`."""
    values = defaultdict(list)
    for own in trials:
        for name, value in own.items():
            values[name].append(value)
    return {name: (min(each), max(each)) for name, each in values.items()}
