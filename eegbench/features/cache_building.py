"""Building the cache's entries. One holds a recording or, in a study of many small files, a bundle of them."""

import functools
import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import Findings
from eegbench.core.mapper import Mapper, in_turn
from eegbench.core.storage import Store, digest, file_stamp, files_digest, read_json, source_digest
from eegbench.datasets.base import Dataset, Recording
from eegbench.datasets.trials import info_of
from eegbench.features.cache import FORMAT_VERSION
from eegbench.features.extraction import Extracted, extract, require_as_supplied
from eegbench.features.recipe import Recipe
from eegbench.features.repairs import Swings
from eegbench.features.scaling import moments
from eegbench.features.trial_ends import read_trials

Index = dict[str, Any]
EyeWeights = dict[str, dict[str, np.ndarray]]  # by recording and subject
Found = tuple[Path, Index] | None
"""A recording's entry and what it says of that recording; None if the recording has problems."""

_BUNDLE_RECORDINGS = 64
_BUNDLE_BYTES = 32 * 2**20


@functools.cache
def _code_version() -> str:
    libraries = [version(name) for name in ("mne", "edfio", "numpy", "scipy")]
    return digest(FORMAT_VERSION, source_digest("electrodes", "formats", "datasets", "features"), libraries)


def _bundles(recordings: Sequence[Recording]) -> Iterator[list[Recording]]:
    """A fold opens every entry, so thousands of small ones would cost more than its training."""
    bundle = list[Recording]()
    size = 0.0
    for recording in recordings:
        few = len(recordings) <= _BUNDLE_RECORDINGS or not recording.files
        own = np.inf if few else sum(file.stat().st_size for file in recording.files)
        if bundle and (len(bundle) == _BUNDLE_RECORDINGS or size + own > _BUNDLE_BYTES):
            yield bundle
            bundle = []
            size = 0
        bundle.append(recording)
        size += own
    yield bundle


class Entries:
    def __init__(self, dataset: Dataset, recipe: Recipe, store: Store, eye_weights: EyeWeights | None = None) -> None:
        self.eye_weights = eye_weights or {}
        self.dataset = dataset
        self.recipe = recipe
        self.store = store
        self.settings = dataset.reading_settings()
        reader = [type(dataset).__qualname__, dataset.source_digest, self.settings]
        self._common = digest(_code_version(), reader, asdict(recipe), list(recipe.bands))

    def of(self, recordings: Sequence[Recording], findings: Findings, mapper: Mapper = in_turn) -> list[Found]:
        """Return each recording's entry, building those that are absent or damaged."""
        results = mapper(self._bundle, list(_bundles(recordings)), "Reading")
        findings.problems += [problem for _, problems in results for problem in problems]
        return [each for found, _ in results for each in found]

    def key(self, recordings: Sequence[Recording]) -> str:
        files = [([file_stamp(file) for file in recording.files], recording.contents) for recording in recordings]
        weights = [own.tolist() for each in recordings for own in self.eye_weights.get(each.name, {}).values()]
        return digest(self._common, files, weights)

    def _bundle(self, recordings: list[Recording]) -> tuple[list[Found], list[str]]:
        key = self.key(recordings)
        if not (entry := self.store.find(key)):
            problems: list[str] = []
            read = [self._read(recording, problems) for recording in recordings]
            whole = [each for each in read if each]
            if len(whole) < len(read) or len({parts[0].windows.shape[1:] for _, parts in whole}) > 1:
                if len(recordings) == 1:
                    return [None], problems
                alone = [self._bundle([recording]) for recording in recordings]
                return [found for (found,), _ in alone], problems
            entry = self._write(key, whole)
        return [(entry, index) for index in read_json(entry / "index.json")], []

    def _read(self, recording: Recording, problems: list[str]) -> tuple[Index, list[Extracted]] | None:
        noticed = Findings()
        parts = []
        trials = []
        with noticed.listening(), noticed.collecting():
            for trial in read_trials(self.dataset, recording, self.recipe.window, noticed):
                with noticed.collecting():
                    if trial.rate is None:
                        require_as_supplied(trial, self.recipe, self.dataset.way_to_signals)
                    weights = self.eye_weights.get(recording.name, {}).get(trial.subject)
                    part = extract(trial, self.recipe, with_coherence=True, eye_weights=weights)
                    parts.append(part)
                    part.windows = np.ascontiguousarray(part.windows)
                    trials.append(
                        info_of(trial)
                        | {
                            name: getattr(part, name)
                            for name in ("flat", "broken", "gaps", "mended", "unmended", "measures")
                        }
                        | {"windows": len(part.windows), "content": hashlib.sha256(part.windows.data).hexdigest()[:32]}
                    )
                    source_rate = trial.rate
        if not parts and not noticed.problems:
            noticed.problems.append("it holds no trials.")
        # What is wrong with a setting is wrong for every recording alike, and is said once.
        general = ("features.", "preprocess.", "dataset.source", "dataset.baseline")
        for problem in noticed.problems:
            once = not problem.startswith("trial") and any(word in problem for word in general)
            problems.append(problem if once else f"{recording.name}: {problem}")
        if noticed.problems:
            return None

        generator = {key: value for key, value in self.settings.items() if key not in ("drop_channels", "last_seconds")}
        index = {
            "source": files_digest(recording.files) if recording.files else digest([generator, recording.contents]),
            "rows": list(map(vars, parts[0].rows)),
            "channels": list(map(vars, parts[0].channels)),
            "depth": parts[0].windows.shape[-1],
            "rate": parts[0].rate,
            "source_rate": source_rate,
            "seconds": parts[0].seconds,
            "swings": Swings.of(parts),
            "trials": trials,
            "notes": noticed.notes,
            "warnings": noticed.warnings,
        }
        return index, parts

    def _write(self, key: str, recordings: list[tuple[Index, list[Extracted]]]) -> Path:
        parts = [part for _, own in recordings for part in own]
        start = 0
        for place, trial in enumerate(trial for index, _ in recordings for trial in index["trials"]):
            trial["index"] = place
            trial["start"] = start
            start += trial["windows"]
        with self.store.writing(key) as folder:
            np.save(folder / "windows.npy", np.concatenate([part.windows for part in parts]))
            np.save(folder / "moments.npy", [moments(part.kept, signal=self.recipe.kind == "signal") for part in parts])
            owners = np.repeat(np.arange(len(parts)), [len(part.prints) for part in parts])
            np.save(folder / "prints.npy", [owners, np.concatenate([part.prints for part in parts])])
            np.save(folder / "sketches.npy", [part.sketch for part in parts])
            np.save(folder / "coherence.npy", [part.coherence for part in parts if part.coherence is not None])
            (folder / "index.json").write_text(json.dumps([index for index, _ in recordings], default=str), "utf-8")
        return self.store.root / key
