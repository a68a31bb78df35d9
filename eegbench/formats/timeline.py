"""Where a file's samples lie in time, if some are missing between them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Timeline:
    """A *place* counts periods from the first sample; an *index* counts stored samples."""

    samples: int
    firsts: np.ndarray  # the index at which each unbroken stretch starts,
    places: np.ndarray  # and its place

    @classmethod
    def of(cls, samples: int, indices: np.ndarray | None = None, missing: np.ndarray | None = None) -> "Timeline":
        """So many samples are `missing` before those at `indices`."""
        if indices is None or missing is None:
            return cls(samples, np.zeros(1, int), np.zeros(1, int))
        firsts = np.append(0, indices[missing > 0]).astype(int)
        return cls(samples, firsts, firsts + np.append(0, np.cumsum(missing[missing > 0])).astype(int))

    @property
    def length(self) -> int:
        return int(self.places[-1] + self.samples - self.firsts[-1])

    def place(self, indices: np.ndarray) -> np.ndarray:
        stretch = np.searchsorted(self.firsts, indices, "right") - 1
        return np.asarray(indices + (self.places - self.firsts)[stretch])

    def _index(self, place: int) -> int:
        """Return that of the last sample at or before a place."""
        stretch = int(np.searchsorted(self.places, place, "right")) - 1
        end = self.firsts[stretch + 1] if stretch + 1 < len(self.firsts) else self.samples
        return int(min(self.firsts[stretch] + place - self.places[stretch], end - 1))

    def gaps(self, start: int, stop: int) -> np.ndarray:
        """Return the (first, end) places of the missing stretches between two places."""
        if len(self.places) == 1:
            return np.zeros((0, 2), int)
        low, high = np.searchsorted(self.places, [start, stop], "right")
        places = self.places[low - 1 : high + 1]
        firsts = self.firsts[low - 1 : high + 1]
        gaps = np.column_stack([places[:-1] + np.diff(firsts), places[1:]]).clip(start, stop)
        return np.asarray(gaps[gaps[:, 1] > gaps[:, 0]])

    def read(self, load: Callable[[int, int], np.ndarray], start: int, stop: int) -> np.ndarray:
        """Return (channel, place). A straight line bridges what is missing."""
        first = self._index(start)
        if not len(self.gaps(start, stop)):
            return load(first, first + stop - start)
        end = min(self._index(stop - 1) + 2, self.samples)
        known = self.place(np.arange(first, end))
        wanted = np.arange(start, stop)
        return np.array([np.interp(wanted, known, row) for row in load(first, end)])
