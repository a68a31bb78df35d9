"""Band covariances as vectors in a tangent space (Barachant et al. 2012), through pyRiemann.

A cached window holds the upper triangle of each band's covariance, (pair, band). A sample's vector has that shape too.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from eegbench.core.errors import UserError
from eegbench.features.cache import TrialRecord
from eegbench.features.conversion import Conversion, Part
from eegbench.features.extraction import Gap, sample_starts
from eegbench.features.layout import Layout
from eegbench.features.quality import runs

_CHUNK = 128  # samples, so that a long recording's matrices are never in memory at once
_VARIANCE_FLOOR = 1e-10  # µV²


def _matrices(windows: np.ndarray, layout: Layout) -> Iterator[np.ndarray]:
    """Yield, in chunks, the (sample, band, row, row) covariance of every run of `layout.windows` windows."""
    rows, columns = np.triu_indices(layout.n_rows)
    diagonal = np.flatnonzero(rows == columns)
    places = np.empty((layout.n_rows,) * 2, int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    for start in range(0, len(windows) - layout.windows + 1, _CHUNK):
        chunk = np.ascontiguousarray(windows[start : start + _CHUNK + layout.windows - 1].mT, np.float64)
        count = len(chunk) - layout.windows + 1
        upper = np.asarray(sum(chunk[step : step + count] for step in range(layout.windows))) / layout.windows
        # A few windows, or an average reference, leave the matrix singular, and its logarithm infinite.
        variance = np.maximum(upper[..., diagonal].mean(-1, keepdims=True), _VARIANCE_FLOOR)
        upper[..., diagonal] += (layout.ridge or 0) * variance
        yield upper.take(places, axis=-1)


def unbroken(windows: np.ndarray, gaps: tuple[Gap, ...]) -> list[np.ndarray]:
    """Return the runs of a trial's windows between its gaps."""
    edges = [0, *(edge for first, end, _ in gaps for edge in (first, end)), len(windows)]
    return [windows[first:end] for first, end in zip(edges[::2], edges[1::2], strict=True)]


def centre_of(trials: Iterable[np.ndarray | list[np.ndarray]], layout: Layout) -> np.ndarray:
    """Return the (band, row, row) log-Euclidean mean of trials, each its windows or a list of `unbroken` runs.

    Trials weigh the same, so that the centre lies no nearer to a long one.
    """
    from pyriemann.geometry.base import expm, logm

    means = []
    for trial in trials:
        chunks = (chunk for run in (trial if isinstance(trial, list) else [trial]) for chunk in _matrices(run, layout))
        if sums := [(logm(chunk).sum(0), len(chunk)) for chunk in chunks]:
            means.append(sum(total for total, _ in sums) / sum(count for _, count in sums))
    if not means:
        raise UserError(f"no recording that gives a subject's statistics has the {layout.windows} windows of a sample.")
    return np.asarray(expm(np.mean(means, axis=0)), np.float32)


def vectors(windows: np.ndarray, layout: Layout, centre: np.ndarray | None) -> np.ndarray:
    """Return the (sample, pair, band) vectors of a trial, in the tangent space at `centre` or else at the identity."""
    from pyriemann.geometry.base import invsqrtm, logm
    from pyriemann.geometry.tangentspace import upper

    chunks: Iterable[np.ndarray] = _matrices(windows, layout)
    if centre is not None:
        whitening = invsqrtm(centre.astype(np.float64))
        chunks = (whitening @ chunk @ whitening for chunk in chunks)
    return np.concatenate([upper(logm(chunk)).mT for chunk in chunks], dtype=np.float32)


class Tangent(Conversion):
    """Each run of `layout.windows` windows becomes one vector."""

    def centre(self, trials: Iterable[Part]) -> np.ndarray:
        return centre_of((unbroken(*trial) for trial in trials), self.layout)

    def __call__(self, trial: Part, centre: np.ndarray | None) -> Part:
        return Part(vectors(trial.windows, self.layout, centre), self._spanning(len(trial.windows), trial.gaps))

    def gaps(self, trial: TrialRecord) -> tuple[int, tuple[Gap, ...]]:
        return trial.windows - self.layout.windows + 1, self._spanning(trial.windows, trial.gaps)

    def _spanning(self, windows: int, gaps: tuple[Gap, ...]) -> tuple[Gap, ...]:
        """Return the samples that touch a gap."""
        if not gaps:
            return ()
        spanning = np.ones(windows - self.layout.windows + 1, bool)
        spanning[sample_starts(windows, self.layout.windows, 1, gaps)] = False
        return tuple((first, end, "bad") for first, end in runs(spanning))
