"""Writing a run folder. `results.json` comes last, so a folder without it never passes for finished."""

import functools
import platform
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from eegbench.audits.design import Design, trial_table
from eegbench.core.errors import UserError
from eegbench.core.storage import copy_file, require_writable, trying_lock, write_json, write_text
from eegbench.core.text import listing
from eegbench.features.cache import TrialRecord
from eegbench.runs import naming
from eegbench.runs.integrity import FileRecord, record_files
from eegbench.runs.kept_folds import KEPT, LIGHTNING, keep
from eegbench.runs.run import FINISHED, FORMAT_VERSION, STARTED, weights_file
from eegbench.splits import Fold
from eegbench.tasks import class_scores, scores
from eegbench.tasks.registry import TASKS
from eegbench.training.fold_result import WEIGHTS, FoldResult

LOG = "run.log"
PICTURES = "pictures"
CODE = "own_code"
_TABLES = ("splits", "study", "without_eeg", "predictions", "folds", "curves", "uncertainty", "importance", "quality")
_CONTENTS = (
    FINISHED,
    *(f"{name}.csv" for name in _TABLES),
    "representation.csv",
    "weights",
    PICTURES,
    LIGHTNING,
    KEPT,
    CODE,
    LOG,
    "versions.json",
    "config.yaml",
    STARTED,
)
_LIBRARIES = (
    "eegbench",
    "torch",
    "pytorch-lightning",
    "numpy",
    "scipy",
    "mne",
    "pandas",
    "scikit-learn",
    "pyriemann",
    "mlflow",
)
PROBABILITY_FORMAT = "%.7g"
_version = functools.cache(version)


def library_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: _version(name) for name in _LIBRARIES}}


def run_versions() -> dict[str, str]:
    return library_versions() | {"platform": platform.platform()}


def written_files(folder: Path) -> list[Path]:
    return [folder / name for name in _CONTENTS if (folder / name).exists()]


def recorded_files(folder: Path) -> dict[str, FileRecord]:
    """Return the sizes and hashes of a run's files, but for the two that are written last."""
    return record_files(folder, [path for path in written_files(folder) if path.name not in (FINISHED, LOG)])


def check_free(folder: Path) -> list[str]:
    """Return the names that an earlier run left in a folder. Refuse one in which they are somebody's own files."""
    present = [path.name for path in written_files(folder)]
    signs = {STARTED: b'"fingerprints"', FINISHED: b'"mlflow_run_id"'}  # either tells a run, should the other be lost
    if present and not any(name in present and sign in (folder / name).read_bytes() for name, sign in signs.items()):
        raise UserError(
            f"{folder} is not a run folder, and a run would overwrite its {listing(present)}.\n"
            "Set hydra.run.dir to another folder."
        )
    return present


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other commands out of a run folder, so that it never mixes the files of two."""
    require_writable(folder, "hydra.run.dir")
    with trying_lock(folder / ".lock") as free:
        if not free:
            raise UserError(f"another command is writing to {folder}. Wait, or set another hydra.run.dir.")
        yield


class RunWriter:
    def __init__(self, folder: Path, config: Mapping[str, Any], data: Mapping[str, Any], folds: Sequence[Fold]) -> None:
        self.folder = folder
        self.classes = tuple(data["layout"]["classes"])
        self.task = TASKS[config["task"]]
        self._without_eeg = self.task.without_eeg(folds)[1]
        self.positive = class_scores.positive_class(self.classes, config.get("positive_class"))
        self._of_validation = [f"val_{metric}" for metric in self.task.rankable]
        self.done: dict[int, tuple[Fold, FoldResult]] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self._rows: dict[int, dict[str, Any]] = {}
        self.earlier: Path | None = None
        if present := check_free(folder):
            self.earlier = folder / "earlier" / datetime.now().strftime("%Y-%m-%d_%H-%M-%S_%f")
            self.earlier.mkdir(parents=True)
            for name in present:
                (folder / name).rename(self.earlier / name)

        write_json(folder / STARTED, data)
        write_text(folder / "config.yaml", yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True))
        write_json(folder / "versions.json", run_versions())
        roles = [(fold.number, *t.key, role) for fold in folds for role, trials in fold.roles.items() for t in trials]
        self._table("splits", pd.DataFrame(roles, columns=["fold", "subject", "session", "trial", "role"]))

    def _table(self, name: str, table: pd.DataFrame, float_format: str | None = None) -> None:
        self.tables[name] = table
        write_text(
            self.folder / f"{name}.csv", table.to_csv(index=False, float_format=float_format, lineterminator="\n")
        )

    def write_file(self, name: str, content: bytes) -> None:
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_bytes(content)

    def write_losses(self, rows: list[dict[str, str | int]]) -> None:
        if rows:
            self._table("quality", pd.DataFrame(rows))

    def write_design(self, trials: Sequence[TrialRecord], design: Design | None) -> None:
        self._table("study", trial_table(trials))
        if design:
            cues = [(name, *map(cue.score, self.task.rankable)) for name, cue in design.cues.items()]
            self._table("without_eeg", pd.DataFrame(cues, columns=["cue", *self.task.rankable]))

    def add(self, fold: Fold, entry: Path) -> tuple[FoldResult, dict[str, Any]]:
        """Take a finished fold from the store, and return it with its row of folds.csv."""
        copy_file(entry / WEIGHTS, weights_file(self.folder, fold.number))
        result = FoldResult.load(entry)
        while result.files:  # they may be large, and are not kept in memory
            name, content = result.files.popitem()
            self.write_file(f"{LIGHTNING}/fold_{fold.number}/{name}", content)
        keep(entry, self.folder, fold.number)
        self._rows[fold.number] = self._row(fold, result)
        self.done[fold.number] = fold, result
        return result, self._rows[fold.number]

    def _samples(self, fold: Fold, result: FoldResult) -> pd.DataFrame:
        trials = pd.DataFrame([(*t.key, t.answer) for t in fold.test], columns=["subject", "session", "trial", "label"])
        table = trials.iloc[result.trial].reset_index(drop=True)
        table.insert(0, "fold", fold.number)
        table.insert(4, "window", result.window)
        without_eeg = {name: values[result.trial] for name, values in self._without_eeg[fold.number].items()}
        return table.assign(**self.task.columns(result.answers, self.classes), **without_eeg)

    def _row(self, fold: Fold, result: FoldResult) -> dict[str, Any]:
        row: dict[str, Any] = {"fold": fold.number, "subject": " ".join(fold.subjects)}
        if fold.test:
            of_subjects = self.task.fold_scores(self._samples(fold, result), self.positive)
            row |= self.task.means(of_subjects.iloc[:, 2:]).to_dict()
        row["test_samples"] = len(result.window)
        tested = result.history[result.epoch - 1]
        row |= {name: tested.get(name, np.nan) for name in self._of_validation}
        row |= {"epoch": result.epoch, "steps": result.steps, "temperature": result.temperature}
        plain = self.task.plain
        if result.fit_score is not None:
            row[f"fit_{plain}"] = result.fit_score
        row |= {naming.setting_of(name): value for name, value in result.chosen.items()}
        if peeked := [epoch[f"peek_{plain}"] for epoch in result.history if f"peek_{plain}" in epoch]:
            row[f"peek_{plain}"] = max(peeked, key=lambda score: scores.SCORES[plain].sign * score)
        return row | {"train_samples": result.train_samples, "train_seconds": result.train_seconds}

    def write_tables(self) -> dict[str, Any]:
        """Write the tables of the finished folds, and return their `Scores` by name."""
        done = [self.done[number] for number in sorted(self.done)]
        summary: dict[str, Any] = {
            "folds_done": len(done),
            "test_samples": sum(len(result.window) for _, result in done),
            "train_samples": sum(result.train_samples for _, result in done),
            "train_seconds": sum(result.train_seconds for _, result in done),
        }
        if not done:
            return summary

        predictions = pd.concat([self._samples(fold, result) for fold, result in done], ignore_index=True)
        folds = pd.DataFrame([self._rows[fold.number] for fold, _ in done])
        curves = [
            {"fold": fold.number, "epoch": number, **epoch}
            for fold, result in done
            for number, epoch in enumerate(result.history, 1)
        ]
        self._table("predictions", predictions, PROBABILITY_FORMAT)
        self._table("folds", folds)
        self._table("curves", pd.DataFrame(curves))
        if names := list(done[0][1].uncertainty):
            measures = {name: np.concatenate([result.uncertainty[name] for _, result in done]) for name in names}
            self._table("uncertainty", predictions.loc[:, :"window"].assign(**measures), PROBABILITY_FORMAT)

        if costs := [(fold.number, *part) for fold, result in done for part in result.importance]:
            table = pd.DataFrame(costs, columns=["fold", "channel", "band", "importance"])
            self._table("importance", table, PROBABILITY_FORMAT)

        first, result = done[0]
        if result.representation:
            self._table("representation", pd.DataFrame({"fold": first.number, **result.representation}), "%.5g")

        if predictions.empty:  # a final model
            return summary | folds[self._of_validation].mean().dropna().to_dict()

        by_session = scores.sessions_train(self.tables["splits"])
        subjects = self.tables["subjects"] = self.task.subject_scores(predictions, folds, self.positive, by_session)
        summary |= {name: float(mean) for name, mean in self.task.means(subjects).dropna().items()}
        plain = self.task.plain
        summary[f"{plain}_std"] = float(subjects[plain].std(ddof=0))
        if f"peek_{plain}" in summary:
            summary["peek_gap"] = scores.SCORES[plain].lead(summary[f"peek_{plain}"], summary[plain])
        return summary

    def finish(self, results: Mapping[str, Any]) -> None:
        write_json(self.folder / FINISHED, {"format_version": FORMAT_VERSION, **results})

    def remove_earlier(self) -> None:
        """Delete the run that was in this folder."""
        if self.earlier:
            shutil.rmtree(self.earlier, ignore_errors=True)
            with suppress(OSError):  # it holds other runs
                self.earlier.parent.rmdir()
