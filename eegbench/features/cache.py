"""The windows of each recording, stored once and memory-mapped by every fold and process."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegbench.datasets.trials import TrialInfo
from eegbench.features.extraction import Gap, sample_starts

FORMAT_VERSION = 1
_OPEN_FILES = 128


@dataclass(unsafe_hash=True, kw_only=True)
class TrialRecord(TrialInfo):
    """A row of the table of trials, with where its windows lie."""

    windows: int
    recording: str = ""
    source: str = ""  # hash of the files that it comes from
    content: str = ""  # hash of its windows
    entry: str = ""
    index: int = 0  # among the trials of the entry
    start: int = 0  # of its windows among those of the entry
    gaps: tuple[Gap, ...] = ()
    mended: tuple[str, ...] = ()  # the channels that were interpolated
    name_in_test_set: str = ""  # of its subject, if it is from `test_dataset`

    @property
    def kept(self) -> int:
        return self.windows - sum(end - first for first, end, _ in self.gaps)

    def starts(self, length: int, stride: int) -> np.ndarray:
        """Return the first window of each of its samples."""
        return sample_starts(self.windows, length, stride, self.gaps)


class CacheReader:
    """Gives views into cached arrays, keeping a bounded number of files open."""

    def __init__(self) -> None:
        self._array = functools.lru_cache(_OPEN_FILES)(_mapped)

    def windows(self, trial: TrialRecord) -> np.ndarray:
        return self._array(trial.entry, "windows")[trial.start : trial.start + trial.windows]

    def moments(self, trial: TrialRecord) -> np.ndarray:
        return np.array(self._array(trial.entry, "moments")[trial.index])

    def prints(self, trial: TrialRecord) -> np.ndarray:
        owners, prints = self._array(trial.entry, "prints")
        return np.array(prints[slice(*np.searchsorted(owners, [trial.index, trial.index + 1]))])

    def sketch(self, trial: TrialRecord) -> np.ndarray:
        return np.array(self._array(trial.entry, "sketches")[trial.index])

    def coherence(self, trial: TrialRecord) -> np.ndarray | None:
        """Return the coherence between the trial's channels, or None if its rows do not come from signals."""
        matrices = self._array(trial.entry, "coherence")
        return np.array(matrices[trial.index]) if len(matrices) else None


def _mapped(entry: str, name: str) -> np.ndarray:
    return np.asarray(np.load(Path(entry) / f"{name}.npy", mmap_mode="r"))
