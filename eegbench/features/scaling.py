"""Standardisation from the moments of whole trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


def moments(windows: np.ndarray, *, signal: bool) -> np.ndarray:
    """Return the mean and variance (2, row, depth) over windows; a signal has one of each for a row."""
    if not len(windows):  # a trial of which nothing is kept, and which weighs nothing
        windows = np.zeros((1, *windows.shape[1:]))
    axes = (0, 2) if signal else (0,)
    return np.concatenate([f(windows, axis=axes, dtype=np.float64, keepdims=True) for f in (np.mean, np.var)])


@dataclass(frozen=True)
class Scaler:
    mean: np.ndarray
    deviation: np.ndarray

    @classmethod
    def pooled(cls, trials: Sequence[np.ndarray], windows: Sequence[int]) -> "Scaler":
        """Combine the `moments` of trials into those of all their windows. A constant row is only centred."""
        means, variances = np.moveaxis(np.array(trials), 1, 0)
        mean = np.average(means, axis=0, weights=windows)
        deviation = np.sqrt(np.average(variances + (means - mean) ** 2, axis=0, weights=windows))
        deviation[deviation <= 1e-6 * np.abs(mean) + 1e-30] = 1
        return cls(mean.astype(np.float32), deviation.astype(np.float32))

    @classmethod
    def identity(cls) -> "Scaler":
        return cls(np.zeros((1, 1), np.float32), np.ones((1, 1), np.float32))

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        return (windows - self.mean) / self.deviation
