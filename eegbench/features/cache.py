"""The windows of each recording, stored once and memory-mapped by every fold and process."""

import functools
import hashlib
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.datasets.base import Dataset, Recording
from eegbench.errors import Findings
from eegbench.features.extraction import extract
from eegbench.features.recipe import Recipe
from eegbench.features.scaling import moments
from eegbench.storage import Store, digest, file_stamp, files_digest, read_json, source_digest, write_json

FORMAT_VERSION = 1
_OPEN_FILES = 128


@dataclass(frozen=True)
class TrialRecord:
    """A row of the table of trials: who and what it is, and where its windows lie."""

    subject: str
    session: int
    number: int
    label: str
    windows: int
    recording: str = ""
    source: str = ""  # hash of the files that it comes from
    content: str = ""  # hash of its windows
    stretch: tuple[float, float] | None = None
    entry: str = ""
    index: int = 0  # among the trials of the entry
    start: int = 0  # of its windows among those of the entry

    @property
    def key(self) -> tuple[str, int, int]:
        return self.subject, self.session, self.number

    def __str__(self) -> str:
        return f"subject {self.subject}, session {self.session}, trial {self.number}"


class CacheReader:
    """Gives views into cached arrays, keeping a bounded number of files open."""

    def __init__(self) -> None:
        self._array = functools.lru_cache(_OPEN_FILES)(_mapped)

    def windows(self, trial: TrialRecord) -> np.ndarray:
        return self._array(trial.entry, "windows")[trial.start : trial.start + trial.windows]

    def moments(self, trial: TrialRecord) -> np.ndarray:
        return np.array(self._array(trial.entry, "moments")[trial.index])

    def coherence(self, trial: TrialRecord) -> np.ndarray | None:
        """Return the coherence between the trial's channels, or None if its rows do not come from signals."""
        matrices = self._array(trial.entry, "coherence")
        return np.array(matrices[trial.index]) if len(matrices) else None


def _mapped(entry: str, name: str) -> np.ndarray:
    return np.asarray(np.load(Path(entry) / f"{name}.npy", mmap_mode="r"))


@functools.cache
def _code_version() -> str:
    libraries = [version(name) for name in ("mne", "numpy", "scipy")]
    return digest(FORMAT_VERSION, source_digest("electrodes", "formats", "datasets", "features"), libraries)


def cached(
    dataset: Dataset, recording: Recording, recipe: Recipe, store: Store, findings: Findings
) -> tuple[Path, dict[str, Any]] | None:
    """Return a recording's entry and its index, building it if absent or damaged; None if it has problems."""
    reader = [type(dataset).__qualname__, dataset.source_digest, dataset.reading_settings()]
    stamps = [file_stamp(file) for file in recording.files]
    key = digest(_code_version(), reader, stamps, recording.contents, asdict(recipe), list(recipe.bands))
    entry = store.find(key) or _build(dataset, recording, recipe, store, key, findings)
    return (entry, read_json(entry / "index.json")) if entry else None


def _build(
    dataset: Dataset, recording: Recording, recipe: Recipe, store: Store, key: str, findings: Findings
) -> Path | None:
    noticed, parts, trials, start = Findings(), [], [], 0
    with noticed.collecting():
        for trial in dataset.read(recording, noticed):
            with noticed.collecting():
                parts.append(part := extract(trial, recipe, with_coherence=True))
                part.windows = np.ascontiguousarray(part.windows)
                described = {name: getattr(trial, name) for name in ("subject", "session", "number", "label")}
                trials.append(
                    described
                    | {"ratings": trial.ratings, "stretch": trial.stretch, "flat": part.flat, "broken": part.broken}
                    | {"windows": len(part.windows), "start": start}
                    | {"content": hashlib.sha256(part.windows.data).hexdigest()[:32]}
                )
                start += len(part.windows)
                source_rate = trial.rate
    if not parts and not noticed.problems:
        noticed.problems.append("it holds no trials.")
    if noticed.problems:
        # What is wrong with a setting is wrong for every recording alike, and is said once.
        general = ("features.", "preprocess.", "dataset.source", "dataset.baseline")
        for problem in noticed.problems:
            once = not problem.startswith("trial") and any(word in problem for word in general)
            findings.problems.append(problem if once else f"{recording.name}: {problem}")
        return None

    generator = {key: value for key, value in dataset.reading_settings().items() if key != "drop_channels"}
    index = {
        "source": files_digest(recording.files) if recording.files else digest([generator, recording.contents]),
        "rows": [asdict(row) for row in parts[0].rows],
        "channels": [asdict(channel) for channel in parts[0].channels],
        "depth": parts[0].windows.shape[-1],
        "rate": parts[0].rate,
        "source_rate": source_rate,
        "seconds": parts[0].seconds,
        "trials": trials,
        "notes": noticed.notes,
        "warnings": noticed.warnings,
    }
    with store.writing(key) as folder:
        np.save(folder / "windows.npy", np.concatenate([part.windows for part in parts]))
        np.save(folder / "moments.npy", [moments(part.windows, signal=recipe.kind == "signal") for part in parts])
        np.save(folder / "coherence.npy", [part.coherence for part in parts if part.coherence is not None])
        write_json(folder / "index.json", index)
    return store.root / key
