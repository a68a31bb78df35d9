"""Euclidean alignment (He and Wu 2020): each subject's EEG is whitened by their own covariance between channels."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from eegbench.features import spectral
from eegbench.features.conversion import Conversion, Part
from eegbench.features.quality import runs
from eegbench.features.smoothing import smooth

_RIDGE = 0.01  # of the mean variance; an average reference leaves the covariance singular


@dataclass(frozen=True)
class _Whitening(Conversion):
    def matrix(self, centre: np.ndarray | None) -> np.ndarray:
        """Return the inverse root of the covariance among the EEG rows. It leaves the other rows as they are."""
        whitening = np.eye(self.layout.n_rows)
        if centre is not None and (eeg := [i for i, row in enumerate(self.layout.rows) if row.modality == "eeg"]):
            values, vectors = np.linalg.eigh(centre[np.ix_(eeg, eeg)].astype(np.float64))
            whitening[np.ix_(eeg, eeg)] = vectors / np.sqrt(values + _RIDGE * values.mean() + 1e-20) @ vectors.T
        return whitening


class WhitenedSignal(_Whitening):
    def centre(self, trials: Iterable[Part]) -> np.ndarray:
        signals = (np.hstack(list(kept), dtype=np.float64) for trial in trials if len(kept := trial.kept))
        return np.asarray(np.mean([each @ each.T / each.shape[1] for each in signals], axis=0), np.float32)

    def __call__(self, trial: Part, centre: np.ndarray | None) -> Part:
        return Part(self.matrix(centre).astype(np.float32) @ trial.windows, trial.gaps)


@dataclass(frozen=True)
class WhitenedEntropy(_Whitening):
    """From band covariances to the DE of the whitened signal, whose variances are the diagonal of W C W."""

    smoothing: str

    def centre(self, trials: Iterable[Part]) -> np.ndarray:
        means = [kept.mean(axis=0, dtype=np.float64).sum(axis=-1) for trial in trials if len(kept := trial.kept)]
        rows, columns = np.triu_indices(self.layout.n_rows)
        matrix = np.empty((self.layout.n_rows,) * 2, np.float32)
        matrix[rows, columns] = matrix[columns, rows] = np.mean(means, axis=0)
        return matrix

    def __call__(self, trial: Part, centre: np.ndarray | None) -> Part:
        whitening = self.matrix(centre)
        rows, columns = np.triu_indices(self.layout.n_rows)
        weights = whitening[:, rows] * whitening[:, columns] * np.where(rows == columns, 1, 2)
        entropy = spectral.entropy_of(weights @ trial.windows)
        sound = np.ones(len(trial.windows), bool)
        for first, end, _ in trial.gaps:
            entropy[first:end] = 0
            sound[first:end] = False
        for first, end in runs(sound):
            entropy[first:end] = smooth(entropy[first:end], self.smoothing)
        return Part(entropy.astype(np.float32), trial.gaps)
