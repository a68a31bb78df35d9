"""A plan's folds in the store of finished ones: which are there, and training the others."""

from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from eegbench.runner import slurm
from eegbench.runner.plan import Plan
from eegbench.runner.progress import TrainingProgress
from eegbench.splits import Fold

if TYPE_CHECKING:
    from eegbench.runner.workers import Outcome


class StoredFolds:
    def __init__(self, plan: Plan) -> None:
        self.plan, general = plan, plan.settings.general
        self.store, self.keys = plan.store, plan.fold_keys()
        entries = {n: self.store.find(key) for n, key in self.keys.items() if general.resume or slurm.requeued()}
        present = {n for n, entry in entries.items() if entry and (general.resume or slurm.is_this_jobs(entry))}
        self.reused = [fold for fold in plan.folds if fold.number in present]
        self.missing = [fold for fold in plan.folds if fold.number not in present]
        self.jobs = 1
        if self.missing:
            from eegbench.runner.resources import count_jobs

            self.jobs = count_jobs(general.jobs, general.threads, len(self.missing), plan.training)

    def entry(self, fold: Fold) -> Path:
        return self.store.root / self.keys[fold.number]

    def train(self, progress: TrainingProgress) -> "Generator[tuple[Fold, Outcome]]":
        """Yield the missing folds as they finish. Closing the generator ends the workers."""
        from eegbench.runner.workers import Task, run_tasks

        plan, general = self.plan, self.plan.settings.general
        tasks = {
            fold.number: Task(
                fold,
                plan.training,
                self.store,
                self.keys[fold.number],
                not general.resume,
                general.threads,
                gauge,
                general.checkpoint_seconds,
            )
            for fold, gauge in zip(self.missing, progress.gauges, strict=True)
        }
        with closing(run_tasks(list(tasks.values()), self.jobs, plan.code, progress.watch)) as outcomes:
            for outcome in outcomes:
                tasks[outcome.number].gauge.set(1)
                yield tasks[outcome.number].fold, outcome
