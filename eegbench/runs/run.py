"""Reading a run folder."""

import csv
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from eegbench.audits.design import Design
from eegbench.core.errors import UserError
from eegbench.core.storage import read_json
from eegbench.core.text import listing
from eegbench.runs import integrity, upgrade
from eegbench.runs.access import Access
from eegbench.runs.record import ModelTraits, Summary
from eegbench.runs.stored import StoredData, StoredSettings
from eegbench.tasks import class_scores, scores
from eegbench.tasks.registry import Task

FORMAT_VERSION = 2
_SAFE_YAML = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
STARTED = "data.json"
FINISHED = "results.json"
"""The first and the last file that a run writes."""

_TRIAL = ["subject", "session", "trial"]
_OF_THE_STUDY = ("splits.csv", "study.csv", "without_eeg.csv", "quality.csv")  # equal in a sweep, so parsed once
_REQUIRED = {  # the keys or columns that every release wrote, and that are read
    "config.yaml": ["model", "dataset", "split", "augmentation", "normalize", "selection", "audit", "trainer", "seed"],
    STARTED: ["origin", "fingerprints", "recordings", "recipe", "layout", "channels", "source_rate"],
    "predictions.csv": ["fold", *_TRIAL, "window", "label", "predicted"],
    "folds.csv": ["fold", "epoch"],
    "splits.csv": ["fold", *_TRIAL, "role"],
    "study.csv": [*_TRIAL, "label", "stimulus", "position"],
    "without_eeg.csv": ["cue"],
    "curves.csv": ["fold", "epoch"],
    "representation.csv": ["fold", "role", "subject", "label", "pc_1"],
    "quality.csv": ["subject", "windows", "kept"],
}


class Run:
    """A finished run. It needs its folder and nothing else, so the folder may be moved.

    Files are read when they are first asked for, and a damaged one then raises a `UserError` that names it.

    Parameters
    ----------
    folder : str or Path
        The run folder.

    Attributes
    ----------
    results, config, data : dict
        results.json, config.yaml and data.json, in today's form. `summary`, `settings` and `inputs` are typed views.
    access : Access
        What the run knew of its test data.
    subjects, folds, splits, predictions, curves, trials, without_eeg, importance, quality, representation : DataFrame
        Its tables.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        if (self.folder / STARTED).is_file() and not (self.folder / FINISHED).is_file():
            raise UserError(
                f"{self.folder} was stopped, or is still running, and has no {FINISHED}. "
                "Once its command has been repeated, the folder can be deleted."
            )
        if not (self.folder / FINISHED).is_file():
            inside = next(run_folders(self.folder), None)
            hint = f" Choose one of the runs in it, such as {inside}." if inside else ""
            raise UserError(f"{self.folder} is not a run folder: it has no {FINISHED}.{hint}")
        written = self._as_written(FINISHED)
        version = written.get("format_version") if isinstance(written, dict) else None
        if not isinstance(version, int):
            raise UserError(f"{self.folder / FINISHED} was not written by eegbench.")
        if version > FORMAT_VERSION:
            raise UserError(f"{self.folder} has format version {version}, from a newer eegbench. Upgrade to open it.")
        self.is_upgraded = version < FORMAT_VERSION
        self.results: dict[str, Any] = self.upgraded(FINISHED, written)
        with self._interpreting(FINISHED):
            self.summary = Summary.from_json(self.results)

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    def _read(self, name: str) -> Any:
        return self.upgraded(name, self._as_written(name))

    def _typed(self, name: str) -> pd.DataFrame:
        with self._interpreting(name):
            return self.task.typed(self._read(name))

    def upgraded(self, name: str, content: Any) -> Any:
        """Return the content of one of its files in today's form."""
        with self._interpreting(name):
            return upgrade.upgraded(name, content, self._as_written) if self.is_upgraded else content

    def _as_written(self, name: str) -> Any:
        path = self.folder / name
        try:
            content = _parse(path)
            absent = [key for key in _REQUIRED.get(name, ()) if key not in content]
        except (OSError, TypeError, ValueError, csv.Error, yaml.YAMLError) as error:
            raise UserError(f"{path} is missing or damaged ({' '.join(str(error).split())}).") from None
        self._require(name, not absent, listing(absent))
        return content

    @contextmanager
    def _interpreting(self, name: str) -> Iterator[None]:
        try:
            yield
        except (TypeError, KeyError, AttributeError, ValueError) as error:
            raise UserError(f"{self.folder / name} is damaged ({type(error).__name__}: {error}).") from None

    def _require(self, name: str, whole: bool, content: str) -> None:
        if not whole:
            raise UserError(f"{self.folder / name} is damaged: it does not hold {content}.")

    def verify(self) -> list[str]:
        """Read all that a comparison needs, and return warnings about files that changed after the run ended.

        Raises
        ------
        UserError
            If such a file is missing or unreadable, or lacks rows that the run's other files call for.
        """
        for needed in ("settings", "inputs", "folds", "splits", "access", "trials", "curves", "quality", "versions"):
            getattr(self, needed)
        return self.changes()

    def changes(self) -> list[str]:
        """Return warnings about files that were changed or removed after the run ended."""
        if not self.summary.files:
            return upgrade.changes_without_hashes(self.folder, self.trials, self.inputs)
        return integrity.changes_since(self.folder, self.summary.files)

    @cached_property
    def config(self) -> dict[str, Any]:
        return dict(self._read("config.yaml"))

    @cached_property
    def settings(self) -> StoredSettings:
        with self._interpreting("config.yaml"):
            return StoredSettings.of(self.config)

    @cached_property
    def inputs(self) -> StoredData:
        with self._interpreting(STARTED):
            return StoredData.of(self.data)

    @cached_property
    def access(self) -> Access:
        with self._interpreting(FINISHED):
            return Access(**self.summary.access)

    @cached_property
    def model_traits(self) -> ModelTraits:
        with self._interpreting(FINISHED):
            return ModelTraits(**self.summary.model_traits)

    @cached_property
    def data(self) -> dict[str, Any]:
        """The data's fingerprints, and how it was turned into the model's input."""
        return dict(self._read(STARTED))

    @cached_property
    def versions(self) -> dict[str, str]:
        return dict(self._read("versions.json"))

    @property
    def title(self) -> str:
        """The study's name."""
        return str(self.config["title"] or self.settings.dataset.name)

    @property
    def source(self) -> str:
        """The manifest, the table or the BIDS set of a user's own study, as it was given. Other sets have none."""
        options = self.settings.dataset.options
        keys = ("manifest", "table", "id", "root") if "id" in options else ("manifest", "table")
        return next((str(options[key]) for key in keys if options.get(key)), "")

    @cached_property
    def predictions(self) -> pd.DataFrame:
        table = self._typed("predictions.csv")
        filled = table.filter(regex="^(predicted$|p_)").notna().all(axis=None)
        whole = filled and len(table) == self.summary.test_samples
        self._require("predictions.csv", whole, "the run's predictions")
        return table

    @cached_property
    def folds(self) -> pd.DataFrame:
        table = self._read("folds.csv")
        whole = len(table) == self.summary.folds_done and table["epoch"].notna().all()
        self._require("folds.csv", whole, "the run's folds")
        return table

    @cached_property
    def splits(self) -> pd.DataFrame:
        table = self._read("splits.csv")
        whole = table["fold"].nunique() == self.summary.folds_planned
        if whole and self.summary.folds_done:
            whole = _includes(table[table["role"] == "test"], self.predictions, ["fold", *_TRIAL])
        self._require("splits.csv", whole, "the trials of every fold")
        return table

    @cached_property
    def finished_splits(self) -> pd.DataFrame:
        """The rows of `splits` whose fold has a result."""
        return self.splits[self.splits["fold"].isin(self.folds["fold"])]

    @cached_property
    def subjects_train(self) -> bool:
        """Whether a tested subject's trials go into a fold that tests somebody else."""
        is_tested = self.finished_splits["role"] == "test"
        tested = _rows(self.finished_splits[is_tested], ["fold", "subject"])
        trained = _rows(self.finished_splits[~is_tested], ["fold", "subject"])
        training_for_others = {subject for _, subject in trained - tested}
        return any(subject in training_for_others for _, subject in tested)

    @cached_property
    def sessions_train(self) -> bool:
        """Whether a fold trains on a session that it tests."""
        return scores.sessions_train(self.splits)

    @cached_property
    def design(self) -> Design | None:
        """What the study's design gives away under this split. It is None where that is unknown."""
        with self._interpreting(FINISHED):
            return Design.from_json(self.summary.design) if self.summary.design else None

    @cached_property
    def trials(self) -> pd.DataFrame:
        """Each trial's true label, stimulus, position and group. It is empty where `design` is None."""
        if not self.design:
            return pd.DataFrame()
        table = self._typed("study.csv")
        self._require("study.csv", _includes(table, self.splits, _TRIAL), "every trial of the run")
        return table

    @cached_property
    def without_eeg(self) -> pd.DataFrame:
        """What each cue scores. It is empty where `design` is None."""
        if not self.design:
            return pd.DataFrame()
        table = self._read("without_eeg.csv")
        self._require("without_eeg.csv", set(table["cue"]) >= set(self.design.cues), "every cue")
        return table

    @cached_property
    def curves(self) -> pd.DataFrame:
        table = self._read("curves.csv")
        self._require("curves.csv", _includes(table, self.folds, ["fold", "epoch"]), "the tested epoch of every fold")
        return table

    @cached_property
    def importance(self) -> pd.DataFrame:
        """Of a run with `audit.importance=true`."""
        return self._read("importance.csv")

    @cached_property
    def representation(self) -> pd.DataFrame:
        """Some samples as the first fold's network represents them. It is empty if the run has stored none."""
        return self._read("representation.csv") if (self.folder / "representation.csv").exists() else pd.DataFrame()

    @cached_property
    def quality(self) -> pd.DataFrame:
        """The windows left out, by subject, class and reason. It is empty if there are none."""
        if not (self.folder / "quality.csv").exists() and "quality.csv" not in self.summary.files:
            return pd.DataFrame()
        table = self._read("quality.csv")
        self._require("quality.csv", _includes(table, self.splits, ["subject"]), "every subject")
        return table

    @cached_property
    def subjects(self) -> pd.DataFrame:
        """Each subject's scores. It is empty for a final model."""
        if self.summary.final:
            return pd.DataFrame()
        return self.task.subject_scores(self.predictions, self.folds, self.positive_class, self.sessions_train)

    @property
    def personal(self) -> bool:
        """Whether each subject is normalised by their own statistics."""
        return self.settings.personal

    @property
    def task(self) -> Task:
        return self.settings.task

    @property
    def classes(self) -> tuple[str, ...]:
        return self.inputs.layout.classes

    @property
    def positive_class(self) -> str | None:
        return class_scores.positive_class(self.classes, self.summary.positive_class)

    @property
    def complete(self) -> bool:
        """Whether every fold of the split is there."""
        return self.summary.status == "complete" and self.summary.folds_done == self.summary.folds_total

    @property
    def marks(self) -> list[str]:
        """What a reader must know before trusting the scores."""
        marks = self.summary.raised()
        if self.settings.probe:
            marks.append("probe")
        if self.summary.final:
            marks.append("final model")
        return marks if self.complete else [*marks, "incomplete"]

    def weights_file(self, fold: int) -> Path:
        return weights_file(self.folder, fold)


def _parse(path: Path) -> Any:
    if path.suffix == ".json":
        return read_json(path)
    if path.suffix == ".yaml":
        return dict(yaml.load(path.read_text(encoding="utf-8"), _SAFE_YAML))
    if path.name in _OF_THE_STUDY:
        return _study_table(path.read_bytes()).copy()
    return _table(path.read_bytes())


def _table(content: bytes) -> pd.DataFrame:
    text = ("subject", "label", "predicted", "role", "channel", "band", "stimulus", "group")
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8-sig", newline="")
    optional = {column: [""] for column in next(csv.reader(lines), []) if column not in text}
    return pd.read_csv(io.BytesIO(content), dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=optional)


_study_table = lru_cache(maxsize=len(_OF_THE_STUDY))(_table)


def tuples_of(table: pd.DataFrame, columns: list[str]) -> Iterator[tuple[Any, ...]]:
    """Yield each row's values in these columns, as a faster `itertuples` would."""
    return zip(*(table[column].tolist() for column in columns), strict=True)


def _rows(table: pd.DataFrame, columns: list[str]) -> set[tuple[Any, ...]]:
    return set(tuples_of(table, columns))


def _includes(table: pd.DataFrame, other: pd.DataFrame, columns: list[str]) -> bool:
    """Whether each row of `other` has a row in `table` that agrees with it in these columns."""
    return _rows(table, columns) >= _rows(other, columns)


def _is_run(names: Iterable[str]) -> bool:
    """Either pair of files tells a run, so one that has lost a file is still found, and named as damaged."""
    return {STARTED, "config.yaml"} <= set(names) or {"versions.json", "splits.csv"} <= set(names)


def weights_file(folder: Path, fold: int) -> Path:
    return folder / "weights" / f"fold_{fold}.pt"


def run_folders(root: Path) -> Iterator[Path]:
    """Yield the run folders at or under `root`, finished or not, without the earlier runs kept inside them."""
    for folder, subfolders, names in os.walk(root):
        started = _is_run(names)
        if started:
            yield Path(folder)
        skipped = ("cache", "mlflow_artifacts", "earlier") if started else ("cache", "mlflow_artifacts")
        subfolders[:] = sorted(name for name in subfolders if name not in skipped and not name.startswith("."))
