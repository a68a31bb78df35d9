"""Resampling, through MNE."""

import numpy as np

_FLAT_SECONDS = 0.1
_FLAT_SAMPLES = 8


def resample(data: np.ndarray, rate: float, target: float) -> np.ndarray:
    """Resample (channel, sample)."""
    if rate == target:
        return data
    import mne

    level = data.mean(axis=1, keepdims=True)
    centred = (data - level).astype(np.float64)
    centred[(data == data[:, :1]).all(axis=1)] = 0  # a flat channel must stay recognisably flat
    return mne.filter.resample(centred, up=target, down=rate, npad="auto", verbose="warning") + level


def keep_flat(original: np.ndarray, resampled: np.ndarray, rate: float) -> None:
    """Take the ripple out of a channel's dropouts, so that they are still found after resampling."""
    edges = np.flatnonzero(np.r_[True, original[1:] != original[:-1], True])
    ratio = len(resampled) / len(original)
    for run in np.flatnonzero(np.diff(edges) >= max(_FLAT_SAMPLES, _FLAT_SECONDS * rate)):
        resampled[round(edges[run] * ratio) : round(edges[run + 1] * ratio)] = original[edges[run]]


def aligned(data: np.ndarray, rate: float, target: float) -> np.ndarray:
    """Resample a recording whose faults have yet to be found: they must neither spread nor vanish."""
    if rate == target:
        return data
    faulty = ~np.isfinite(data)
    result = resample(np.where(faulty, 0, data) if faulty.any() else data, rate, target)
    for row, resampled, unknown in zip(data, result, faulty, strict=True):
        if unknown.any():
            if not unknown.all():
                known = np.flatnonzero(~unknown)
                resampled[:] = resample(np.interp(np.arange(len(row)), known, row[known])[None], rate, target)[0]
            resampled[np.minimum((np.flatnonzero(unknown) * target / rate).astype(int), len(resampled) - 1)] = np.nan
        keep_flat(row, resampled, rate)
    return result
