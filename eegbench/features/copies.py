"""Prints by which a copy of a signal is known, even if it was cropped or some samples were changed."""

import hashlib

import numpy as np

_SAMPLES, _REACH_SECONDS = 16, 0.4


def prints(signal: np.ndarray, rate: float) -> np.ndarray:
    """Hash a few samples of all channels about once a second: at the peaks of one, which move with the signal."""
    from scipy.ndimage import maximum_filter1d

    with np.errstate(all="ignore"):
        moving = (np.abs(np.diff(row)) for row in signal)
        leaps = next((row for row in moving if np.nanmax(row, initial=0) > 0), np.zeros(1))
        reach = 2 * max(_SAMPLES, round(_REACH_SECONDS * rate)) + 1
        peaks = np.flatnonzero((leaps == maximum_filter1d(np.nan_to_num(leaps), reach)) & (leaps > 0))
        peaks = peaks[(np.diff(peaks, prepend=-reach) > reach // 2) & (peaks + _SAMPLES <= signal.shape[1])]
        pieces = signal[:, peaks[:, None] + np.arange(_SAMPLES)].transpose(1, 0, 2).astype(np.float32)
        # Two recordings can share the edge of a dropout, or a rail.
        return of_windows(pieces[(pieces[..., 1:] != pieces[..., :-1]).mean(axis=(1, 2)) > 0.25])


def of_windows(windows: np.ndarray) -> np.ndarray:
    digests = (hashlib.blake2b(window.tobytes(), digest_size=8).digest() for window in windows)
    return np.frombuffer(b"".join(digests), np.int64)
