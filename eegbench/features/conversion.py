"""Cached windows that are converted once more, perhaps around a centre of their subject's own."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
from filelock import FileLock

from eegbench.core.storage import Store, digest, source_digest
from eegbench.features.cache import CacheReader, TrialRecord
from eegbench.features.extraction import Gap, without_gaps
from eegbench.features.layout import Layout
from eegbench.features.scaling import moments


class Part(NamedTuple):
    """A trial's windows, and those among them that are left out."""

    windows: np.ndarray
    gaps: tuple[Gap, ...] = ()

    @property
    def kept(self) -> np.ndarray:
        return without_gaps(self.windows, self.gaps)


@dataclass(frozen=True)
class Conversion(ABC):
    layout: Layout

    @abstractmethod
    def centre(self, trials: Iterable[Part]) -> np.ndarray:
        """Return the mean covariance of one person's trials. They weigh the same, however long they are."""

    @abstractmethod
    def __call__(self, trial: Part, centre: np.ndarray | None) -> Part: ...

    def gaps(self, trial: TrialRecord) -> tuple[int, tuple[Gap, ...]]:
        """Return how many windows a trial has afterwards, and its gaps among them."""
        return trial.windows, trial.gaps

    def cached(
        self, trials: Sequence[TrialRecord], known: Sequence[TrialRecord], cache: CacheReader
    ) -> tuple[list[TrialRecord], np.ndarray | None]:
        """Return one subject's trials converted, and the centre of the `known` ones if there are any.

        They depend on these trials alone, so every fold, process and run that has the same ones shares one entry.
        """
        store = Store(Path(trials[0].entry).parent)
        contents = [[t.content for t in each] for each in (trials, known)]
        code = source_digest("features"), version("pyriemann")
        key = digest(code, contents, repr(replace(self, layout=replace(self.layout, classes=()))))
        with ExitStack() as held:
            if not (entry := store.find(key)):
                with suppress(NotImplementedError, OSError):  # without locks, two workers may merely do it twice
                    held.enter_context(FileLock(store.root / f"{key}.lock"))
                entry = store.find(key) or self._build(trials, known, cache, store, key)
        records = []
        start = 0
        for index, trial in enumerate(trials):
            count, gaps = self.gaps(trial)
            records.append(replace(trial, entry=str(entry), index=index, start=start, windows=count, gaps=gaps))
            start += count
        return records, np.load(entry / "centre.npy") if known else None

    def _build(
        self, trials: Sequence[TrialRecord], known: Sequence[TrialRecord], cache: CacheReader, store: Store, key: str
    ) -> Path:
        centre = self.centre(Part(cache.windows(trial), trial.gaps) for trial in known) if known else None
        parts = [self(Part(cache.windows(trial), trial.gaps), centre) for trial in trials]
        with store.writing(key) as folder:
            np.save(folder / "windows.npy", np.concatenate([part.windows for part in parts]))
            np.save(folder / "moments.npy", [moments(part.kept, signal=self.layout.rate is not None) for part in parts])
            np.save(folder / "coherence.npy", [])
            if centre is not None:
                np.save(folder / "centre.npy", centre)
        return store.root / key
