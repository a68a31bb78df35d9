"""How a copy of a trial is known.

Prints are hashes of short pieces: they find what two trials share, even if either was detrended or rescaled. A sketch
holds the ups and downs of narrow bands' power (after Haitsma and Kalker 2002): it finds a copy that starts at the same
moment, but was rescaled, clipped, filtered, re-referenced or resampled.
"""

import hashlib
from collections.abc import Iterable

import numpy as np

_SAMPLES = 16
_FEWEST_VALUES = 8
_REACH_SECONDS = 0.06
_LEVELS = 40 * np.pi  # irrational, so that no ratio of an amplifier's whole steps lies between two of them
SKETCH_SECONDS = 16
_FRAME_SECONDS = 0.5
_CHANNELS = 8
_BINS = slice(2, 11)  # 4 to 20 Hz, which the usual filters pass
SKETCH_SHAPE = (31, 72)  # steps in time, and bands of channels


def prints(signal: np.ndarray, rate: float) -> np.ndarray:
    """Hash the shape of a few samples several times a second: at the sharpest bends, which move with the signal.

    The shape is that of the bends, so an epoch's baseline, trend and scale do not change it.
    """
    from scipy.ndimage import maximum_filter1d

    with np.errstate(all="ignore"):
        moving = (np.abs(np.diff(row, 2)) for row in signal)
        leaps = np.nan_to_num(next((row for row in moving if np.nanmax(row, initial=0) > 0), np.zeros(1)))
        reach = max(_SAMPLES // 2, round(_REACH_SECONDS * rate))
        peaks = np.flatnonzero((leaps == maximum_filter1d(leaps, 2 * reach + 1)) & (leaps > 0))
        peaks = peaks[(np.diff(peaks, prepend=-2 * reach) > reach) & (peaks + _SAMPLES <= signal.shape[1])]
        rows = _spread(len(signal), _CHANNELS)[:, None, None]
        bends = np.diff(signal[rows, peaks[:, None] + np.arange(_SAMPLES)].astype(np.float64), 2)  # (row, peak, bend)
        shapes = np.nan_to_num(np.round(_LEVELS * bends / np.abs(bends).max(axis=(0, 2), keepdims=True, initial=0)))
    shapes = shapes.astype(np.int16).transpose(1, 0, 2)
    # Two recordings can share the edge of a dropout, or a rail.
    return _hashed(shapes[np.count_nonzero(shapes, axis=(1, 2)) > shapes[:1].size / 4])


def prints_of_features(windows: np.ndarray) -> np.ndarray:
    """Hash each window of (window, row, band) or, if it has so few values that luck could repeat them, several."""
    values = int(np.count_nonzero(windows.any(axis=0)))
    span = -(-_FEWEST_VALUES // max(1, values))
    runs = (windows[first : first + span] for first in range(len(windows) - span + 1))
    return _hashed(run for run in runs if run.any())


def _hashed(pieces: Iterable[np.ndarray]) -> np.ndarray:
    digests = (hashlib.blake2b(piece.tobytes(), digest_size=8).digest() for piece in pieces)
    return np.frombuffer(b"".join(digests), np.int64)


def sketch(signal: np.ndarray, rate: float) -> np.ndarray:
    """Return whether each band of a few channels rises (1) or falls (-1) from one frame to the next; 0 is unknown."""
    length = max(1, round(_FRAME_SECONDS * rate))
    count = min(signal.shape[1] // length, SKETCH_SHAPE[0] + 1)
    frames = np.array(signal[:, : count * length], np.float64).reshape(len(signal), count, length)
    frames[~(np.abs(frames) < np.finfo(np.float32).max)] = 0
    live = np.ptp(frames, axis=2, keepdims=True) > 0
    if len(signal) > 2:  # every reference has the same average reference
        frames -= frames.mean(axis=0)
    frames = (frames * live)[_spread(len(signal), _CHANNELS)]
    power = np.abs(np.fft.rfft((frames - frames.mean(axis=2, keepdims=True)) * np.hanning(length))[..., _BINS])
    steps = np.diff(power, axis=1) * (power[:, 1:] > 0) * (power[:, :-1] > 0)
    return _signs(np.concatenate(steps, axis=1)) if len(steps) else _signs(np.zeros((0, 0)))


def sketch_of_features(windows: np.ndarray) -> np.ndarray:
    """Sketch (window, row, band) by its bends, since smoothing leaves few independent ups and downs."""
    values = windows[: SKETCH_SHAPE[0] + 2].reshape(-1, windows.shape[1] * windows.shape[2]).astype(np.float64)
    values = values[:, _spread(values.shape[1], SKETCH_SHAPE[1])]
    bends = np.diff(values, 2, axis=0) if len(values) > 2 else values[:0]
    return _signs(bends * (np.abs(bends) > 1e-12 * np.abs(values[1:-1])))


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _signs(values: np.ndarray) -> np.ndarray:
    padded = np.zeros(SKETCH_SHAPE, np.int8)
    padded[: values.shape[0], : values.shape[1]] = np.sign(values)
    return padded
