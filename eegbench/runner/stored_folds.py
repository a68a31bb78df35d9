"""A plan's folds in the store of finished ones: which are there, and training the others."""

from collections.abc import Generator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from eegbench.runner import slurm
from eegbench.runner.plan import Plan
from eegbench.runner.progress import TrainingProgress
from eegbench.runs import kept_folds
from eegbench.splits import Fold

if TYPE_CHECKING:
    from eegbench.runner.workers import Outcome


class StoredFolds:
    def __init__(self, plan: Plan, *folders: Path) -> None:
        """Folds that the store has lost are taken from the runs in `output_dir`, and from those in `folders`."""
        general = plan.settings.general
        self.plan = plan
        self.store = plan.store
        self.keys = plan.fold_keys()
        self.reused: list[Fold] = []
        self.missing: list[Fold] = []
        archives = cache(lambda: kept_folds.archives_in([plan.settings.output_dir, *folders]))
        for fold in plan.folds:
            key = self.keys[fold.number]
            may_reuse = general.resume or slurm.is_this_jobs(self.entry(fold))
            if may_reuse and (self.store.find(key) or kept_folds.restore(archives().get(key, ()), self.store, key)):
                self.reused.append(fold)
            else:
                self.missing.append(fold)
        self.jobs = 1
        if self.missing:
            from eegbench.runner.resources import count_jobs

            self.jobs = count_jobs(general.jobs, general.threads, len(self.missing), plan.training.trainer)

    def entry(self, fold: Fold) -> Path:
        return self.store.root / self.keys[fold.number]

    def train(self, progress: TrainingProgress) -> "Generator[tuple[Fold, Outcome]]":
        """Yield the missing folds as they finish. Closing the generator ends the workers."""
        from eegbench.runner.workers import Task, run_tasks

        plan = self.plan
        general = self.plan.settings.general
        tasks = {
            fold.number: Task(
                fold=fold,
                settings=plan.training,
                store=self.store,
                key=self.keys[fold.number],
                replace=not general.resume,
                threads=general.threads,
                gauge=gauge,
                checkpoint_seconds=general.checkpoint_seconds,
            )
            for fold, gauge in zip(self.missing, progress.gauges, strict=True)
        }
        with closing(run_tasks(list(tasks.values()), self.jobs, plan.checked_model.code, progress.watch)) as outcomes:
            for outcome in outcomes:
                tasks[outcome.number].gauge.set(1)
                yield tasks[outcome.number].fold, outcome
