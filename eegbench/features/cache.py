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
from eegbench.features.extraction import Extracted, Gap, extract, sample_starts
from eegbench.features.recipe import Recipe
from eegbench.features.scaling import moments
from eegbench.storage import Store, digest, file_stamp, files_digest, read_json, source_digest, write_json
from eegbench.text import counted, listing

FORMAT_VERSION = 1
DESCRIBED = ("subject", "session", "number", "stimulus", "position", "order_assumed", "group")
"""What a `TrialRecord` takes over from its `Trial`."""

_OPEN_FILES = 128
_EXTREME_MICROVOLTS, _EXTREME_FACTOR = 1500, 10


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
    gaps: tuple[Gap, ...] = ()
    stimulus: str = ""
    position: int | None = None
    order_assumed: bool = False
    group: str = ""

    @property
    def kept(self) -> int:
        return self.windows - sum(end - first for first, end, _ in self.gaps)

    def starts(self, length: int, stride: int) -> np.ndarray:
        """Return the first window of each of its samples."""
        return sample_starts(self.windows, length, stride, self.gaps)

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
    with noticed.listening(), noticed.collecting():
        for trial in dataset.read(recording, noticed):
            with noticed.collecting():
                parts.append(part := extract(trial, recipe, with_coherence=True))
                part.windows = np.ascontiguousarray(part.windows)
                described = {name: getattr(trial, name) for name in (*DESCRIBED, "label")}
                trials.append(
                    described
                    | {"ratings": trial.ratings, "stretch": trial.stretch, "flat": part.flat, "broken": part.broken}
                    | {"windows": len(part.windows), "start": start, "gaps": part.gaps}
                    | {"mended": part.mended, "measures": part.measures}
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

    _warn_of_extremes(trials, parts, noticed)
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
        np.save(folder / "moments.npy", [moments(part.kept, signal=recipe.kind == "signal") for part in parts])
        owners = np.repeat(np.arange(len(parts)), [len(part.prints) for part in parts])
        np.save(folder / "prints.npy", [owners, np.concatenate([part.prints for part in parts])])
        np.save(folder / "sketches.npy", [part.sketch for part in parts])
        np.save(folder / "coherence.npy", [part.coherence for part in parts if part.coherence is not None])
        write_json(folder / "index.json", index)
    return store.root / key


def _warn_of_extremes(trials: list[dict[str, Any]], parts: list[Extracted], findings: Findings) -> None:
    """Name the windows that are left out for their amplitude, and those that stay although they dwarf the others."""

    def place(trial: dict[str, Any], part: Extracted, window: int) -> str:
        return f"trial {trial['number']} at {window * part.seconds + (trial['stretch'] or [0])[0]:g} s"

    pairs, swings = list(zip(trials, parts, strict=True)), np.concatenate([part.swings for part in parts])
    wild = [place(*pair, first) for pair in pairs for first, _, reason in pair[1].gaps if reason == "amplitude"]
    if wild:
        findings.notes.append(f"windows that pass quality.max_amplitude are left out: {listing(wild, 3)}.")
    if not swings.any():
        return
    limit = max(_EXTREME_MICROVOLTS, _EXTREME_FACTOR * (usual := np.median(swings[swings > 0])))
    if extreme := [
        place(*pair, window) for pair in pairs for window in np.flatnonzero(pair[1].swings > limit).tolist()
    ]:
        findings.warnings.append(
            f"{counted(len(extreme), 'extreme window')}, with swings of up to {swings.max():,.0f} µV where "
            f"{usual:,.0f} are usual: {listing(extreme, 3)}. quality.max_amplitude={limit:.0f} leaves them out."
        )
