"""The slower channels of an EDF, BDF or GDF file, as a preloaded file has them: resampled as a whole, and then cut.

MNE misplaces their samples when a read starts inside a data record, and preloading a long file takes gigabytes.
"""

import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.formats.resampling import keep_flat
from eegbench.formats.source import Source

_HELD_VALUES = 2**24  # at a time; more wait in a temporary file


class MixedRates:
    """`layout` is MNE's description of the data records."""

    def __init__(self, path: Path, layout: dict[str, Any], source: Source) -> None:
        self.path = path
        self.layout = layout
        self.fast = source.load
        self.samples = source.samples
        self.rate = source.rate or 1
        self.fastest = int(layout["max_samp"])
        self.per_record = [int(layout["n_samps"][signal]) for signal in layout["sel"]]
        self.places: dict[int, int] = {}
        self.spool = tempfile.SpooledTemporaryFile(4 * _HELD_VALUES)  # noqa: SIM115
        weakref.finalize(self, self.spool.close)

    def unresampled(self, indices: list[int], start: int, stop: int) -> Sequence[np.ndarray]:
        """Return each channel at its own rate, for the whole data records that hold a stretch."""
        layout = self.layout
        width = self.layout["dtype_byte"]
        offsets = np.append(0, np.cumsum(layout["n_samps"])) * width
        first = start // self.fastest
        end = -(-stop // self.fastest)
        rows = [np.empty((end - first, self.per_record[index])) for index in indices]
        step = max(1, _HELD_VALUES // offsets[-1])
        for done in range(0, end - first, step):
            count = min(step, end - first - done)
            offset = layout["data_offset"] + (first + done) * offsets[-1]
            records = np.fromfile(self.path, np.uint8, count * offsets[-1], offset=offset).reshape(count, -1)
            for row, index in zip(rows, indices, strict=True):
                own = records[:, offsets[layout["sel"][index]] : offsets[layout["sel"][index] + 1]]
                if width == 3:
                    own = np.pad(own.reshape(count, -1, 3), ((0, 0), (0, 0), (1, 0))).view("<i4")[..., 0] >> 8
                digital = own if width == 3 else np.ascontiguousarray(own).view(layout["dtype_np"])
                row[done : done + count] = digital * layout["cal"][index] + layout["offsets"][index]
        return [row.ravel() for row in rows]

    def load(self, indices: list[int], start: int, stop: int) -> np.ndarray:
        slow = {row: index for row, index in enumerate(indices) if self.per_record[index] != self.fastest}
        if not slow:
            return self.fast(indices, start, stop)
        self._resample([index for index in slow.values() if index not in self.places])
        data = np.empty((len(indices), stop - start))
        if fast := [row for row in range(len(indices)) if row not in slow]:
            data[fast] = self.fast([indices[row] for row in fast], start, stop)
        for row, index in slow.items():
            self.spool.seek(self.places[index] + 4 * start)
            data[row] = np.frombuffer(self.spool.read(4 * (stop - start)), np.float32)
        return data

    def _resample(self, indices: list[int]) -> None:
        from mne.filter import resample

        longest = max((self.per_record[index] for index in indices), default=1) * self.samples // self.fastest
        step = max(1, _HELD_VALUES // max(1, longest))
        for batch in (indices[start : start + step] for start in range(0, len(indices), step)):
            for index, row in zip(batch, self.unresampled(batch, 0, self.samples), strict=True):
                whole = resample(row, self.samples, len(row), npad=0, verbose="warning")
                keep_flat(row, whole, self.rate * len(row) / self.samples)
                self.places[index] = self.spool.seek(0, 2)
                self.spool.write(whole.astype(np.float32).tobytes())
