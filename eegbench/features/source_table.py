"""One data set's table of labelled trials, over the cache."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.mapper import Mapper
from eegbench.core.storage import Store
from eegbench.datasets.base import Recording
from eegbench.datasets.trials import Labelling, info_of
from eegbench.features.cache import TrialRecord
from eegbench.features.cache_building import Entries, Found, Index
from eegbench.features.eye_fitting import fit_eye_weights
from eegbench.features.recipe import Recipe
from eegbench.features.sources import Source

Table = list[tuple[TrialRecord, dict[str, Any]]]
"""Each trial's record, with all that the cache says of it."""


@dataclass(frozen=True)
class SourceTable:
    table: Table
    indices: list[Index]  # of its recordings
    labelling: Labelling
    unlabelled: int  # trials that were left out for want of a class
    eye_weights: dict[str, np.ndarray]  # by subject


def read_source(source: Source, recipe: Recipe, store: Store, mapper: Mapper, findings: Findings) -> SourceTable:
    dataset = source.dataset
    recordings = list(source.recordings)
    with source.speaking(findings):
        eyes = fit_eye_weights(dataset, recordings, recipe.stored, store, mapper) if recipe.preprocess.eyes else {}
        entries = Entries(dataset, recipe.stored, store, eyes).of(recordings, findings, mapper)
        table, labelling, unlabelled = _selected(_table(recordings, entries, findings), source, findings)
    weights = {source.own_name(subject): each for own in eyes.values() for subject, each in own.items()}
    return SourceTable(table, [index for _, index in filter(None, entries)], labelling, unlabelled, weights)


def _table(recordings: Sequence[Recording], entries: list[Found], findings: Findings) -> Table:
    table = []
    for recording, found in zip(recordings, entries, strict=True):
        if found is None:
            continue
        entry, index = found
        findings.notes += [f"{recording.name}: {text}" for text in index["notes"]]
        findings.warnings += [f"{recording.name}: {text}" for text in index["warnings"]]
        for trial in index["trials"]:
            record = TrialRecord(
                **info_of(trial),
                **{name: trial[name] for name in ("windows", "content", "start", "index")},
                recording=recording.name,
                source=index["source"],
                entry=str(entry),
                gaps=tuple(map(tuple, trial["gaps"])),
                mended=tuple(trial["mended"]),
            )
            table.append((record, trial))
    if not table:
        findings.raise_problems()
    return table


def _selected(table: Table, source: Source, findings: Findings) -> tuple[Table, Labelling, int]:
    """Keep the chosen subjects' labelled trials, and count the unlabelled. A file may hold other subjects too."""
    dataset = source.dataset
    if not findings.problems:  # otherwise a subject may be absent only because their file is faulty
        chosen = dataset.choose((record.subject, record.session) for record, _ in table)
        table = [row for row in table if (row[0].subject, row[0].session) in chosen]
    labelling = source.label(dataset, [record for record, _ in table], findings)
    labelled = [(record, trial) for record, trial in table if record.label]
    if not labelled:
        raise UserError(
            *findings.problems,
            "no trial has a target: every label or rating is missing, or every rating equals the threshold. "
            "See dataset.target, dataset.threshold, dataset.tie and dataset.scale.",
        )
    source.rename_classes([record for record, _ in labelled], findings)
    kept = [(source.marked(record), trial) for record, trial in labelled if record.label]
    if not kept:
        raise UserError(*findings.problems, "no trial is of the classes that dataset.classes keeps.")
    return kept, labelling, len(table) - len(labelled)
