"""Channels that are stored in data records, each at its own rate, brought to the fastest.

A slower one is resampled as a whole and then cut, so that its samples do not depend on where a trial starts.
"""

import tempfile
import weakref
from collections.abc import Callable, Sequence

import numpy as np

from eegbench.formats.resampling import keep_flat

_HELD_VALUES = 2**24  # at a time; more wait in a temporary file

ReadRecords = Callable[[list[int], int, int], list[np.ndarray]]
"""From channel indices, a first and an end record to those channels' samples."""


class MixedRates:
    def __init__(self, read: ReadRecords, per_record: list[int], kinds: list[str], rate: float, samples: int) -> None:
        self.read = read
        self.per_record = per_record
        self.kinds = kinds
        self.rate = rate
        self.samples = samples
        self.fastest = max(per_record)
        self.places: dict[int, int] = {}  # in the spool, of the channels that have been resampled
        self.spool = tempfile.SpooledTemporaryFile(4 * _HELD_VALUES)  # noqa: SIM115
        weakref.finalize(self, self.spool.close)

    def unresampled(self, indices: list[int], start: int, stop: int) -> Sequence[np.ndarray]:
        """Return each channel at its own rate, for the whole data records that hold a stretch."""
        return self.read(indices, start // self.fastest, -(-stop // self.fastest))

    def load(self, indices: list[int], start: int, stop: int) -> np.ndarray:
        fast = [index for index in indices if self.per_record[index] == self.fastest]
        stored = dict(zip(fast, self.unresampled(fast, start, stop), strict=True))
        self._resample([index for index in indices if index not in stored and index not in self.places])
        data = np.empty((len(indices), stop - start))
        for row, index in enumerate(indices):
            if index in stored:
                data[row] = stored[index][start % self.fastest :][: stop - start]
            else:
                self.spool.seek(self.places[index] + 4 * start)
                data[row] = np.frombuffer(self.spool.read(4 * (stop - start)), np.float32)
        return data

    def _resample(self, indices: list[int]) -> None:
        longest = max((self.per_record[index] for index in indices), default=1) * self.samples // self.fastest
        step = max(1, _HELD_VALUES // longest)
        for first in range(0, len(indices), step):
            batch = indices[first : first + step]
            for index, row in zip(batch, self.unresampled(batch, 0, self.samples), strict=True):
                self.places[index] = self.spool.seek(0, 2)
                self.spool.write(self._at_the_fastest(row, self.kinds[index]).astype(np.float32).tobytes())

    def _at_the_fastest(self, row: np.ndarray, kind: str) -> np.ndarray:
        if kind == "stim":  # codes are held
            return np.asarray(row[np.arange(self.samples) * len(row) // self.samples])
        from mne.filter import resample

        whole = resample(row, self.samples, len(row), npad=0, verbose="warning")
        keep_flat(row, whole, self.rate * len(row) / self.samples)
        return np.asarray(whole)
