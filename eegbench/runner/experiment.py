"""One command, from its plan to its run folder and its MLflow run."""

from contextlib import closing, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any

from eegbench.errors import TrainingError, UserError
from eegbench.results import naming
from eegbench.results.run import Run
from eegbench.results.summary import show_summary
from eegbench.results.writer import LOG, PICTURES, RunWriter, check_free, claimed, library_versions, written_files
from eegbench.runner.description import describe_data
from eegbench.runner.plan import Plan, make_plan
from eegbench.runner.progress import TrainingProgress
from eegbench.runner.settings import Settings
from eegbench.splits import Fold
from eegbench.storage import Store, digest
from eegbench.terminal import Terminal, percent
from eegbench.text import counted
from eegbench.tracking.tracker import Tracker

_MLFLOW_STATUS = {"complete": "FINISHED", "partial": "FINISHED", "failed": "FAILED", "interrupted": "KILLED"}


class NothingToSearchOn(UserError):
    """Ends a whole search, where any other refusal costs one trial."""


def run_experiment(
    settings: Settings, folder: Path, terminal: Terminal, *, sweep: str | None = None, search: bool = False
) -> Run:
    """Train the folds that are not yet stored, and write the results. `sweep` is the MLflow run of a sweep."""
    check_free(folder)
    plan = make_plan(settings, terminal)
    if search and not all(fold.validation for fold in plan.folds):
        raise NothingToSearchOn(
            "a search needs validation data, because choosing settings by test scores inflates them.\n"
            "Set selection=validation."
        )
    tracker = Tracker(settings.output_dir, lambda text: _warn(text, plan, terminal))
    with claimed(folder):
        return _Execution(plan, folder, terminal, tracker, sweep).run()


def _warn(text: str, plan: Plan, terminal: Terminal) -> None:
    plan.findings.warnings.append(text)
    terminal.warn(text)


class _Execution:
    def __init__(self, plan: Plan, folder: Path, terminal: Terminal, tracker: Tracker, sweep: str | None) -> None:
        self.plan, self.terminal, self.sweep, self.general = plan, terminal, sweep, plan.settings.general
        self.store = Store(plan.settings.output_dir / "cache" / "folds")
        versions = library_versions()
        numerical = {name: versions[name] for name in ("torch", "pytorch-lightning", "numpy")}
        self.keys = {fold.number: plan.fold_key(fold, numerical) for fold in plan.folds}
        self.reused = {number for number, key in self.keys.items() if self.general.resume and self.store.find(key)}
        self.failures: list[str] = []
        self.marks = {
            "simulated": plan.data.simulated,
            "transductive": self.general.normalize == "subject",
            "shuffled_labels": self.general.audit.shuffle_labels,
        }
        self.tracker = tracker
        self.description = plan.data_description()
        self.writer = RunWriter(folder, plan.config, self.description, plan.folds)
        tags = {name: str(on).lower() for name, on in self.marks.items()}
        tags |= {"level": "run", "folder": str(folder.absolute()), **({"sweep": sweep} if sweep else {})}
        params = {key: value for key, value in naming.flat(plan.config).items() if not key.endswith("._target_")}
        self.run_id = self.tracker.start(self._name(), params, tags, sweep)

    def _changes(self) -> list[str]:
        """Return the overrides that bear on the result."""
        idle = naming.CIRCUMSTANCES - {"folds", "ablation", "dataset.subjects", "dataset.sessions"}
        latest = {word.partition("=")[0].lstrip("+~"): word for word in self.plan.settings.overrides}
        return [word for key, word in latest.items() if key not in idle and not key.startswith("hydra")]

    def _name(self) -> str:
        groups = ("model", "dataset", "split")
        words = [self.plan.settings.name(group) for group in groups]
        words += [word for word in self._changes() if word.partition("=")[0] not in groups]
        return naming.marked(" ".join(words), self.plan.data.simulated)

    def run(self) -> Run:
        try:
            self._train()
        except BaseException as error:
            with suppress(OSError):  # the disk may be what failed
                self._finish("interrupted" if isinstance(error, KeyboardInterrupt) else "failed", draw=False)
            raise
        whole = len(self.plan.folds) == len(self.plan.all_folds)
        run = self._finish("failed" if self.failures else "complete" if whole else "partial", self.general.pictures)
        if self.failures:
            kept = (
                f"{len(self.writer.done)} of {counted(len(self.plan.folds), 'fold')} finished; see {run.folder / LOG}"
            )
            raise TrainingError("\n".join([*self.failures, kept]))
        return run

    def _train(self) -> None:
        from eegbench.runner.workers import Task, count_jobs, run_tasks

        plan, general = self.plan, self.general
        missing = [fold for fold in plan.folds if fold.number not in self.reused]
        jobs = count_jobs(general.jobs, general.threads, len(missing), plan.protocol)
        self._show_plan(len(missing), jobs)
        for fold in plan.folds:
            if fold.number in self.reused:
                self._collect(fold)
        with TrainingProgress(len(missing), self.terminal) as progress:
            tasks = {
                fold.number: Task(
                    fold, plan.protocol, self.store, self.keys[fold.number], not general.resume, general.threads, gauge
                )
                for fold, gauge in zip(missing, progress.gauges, strict=True)
            }
            with closing(run_tasks(list(tasks.values()), jobs, plan.code)) as outcomes:
                for count, outcome in enumerate(outcomes, 1):
                    fold = tasks[outcome.number].fold
                    tasks[outcome.number].gauge.set(1)
                    if outcome.error:
                        self.failures.append(f"{fold} failed: {outcome.error}")
                        self.terminal.record(outcome.details)
                        identity = {"fold": fold.number, "subject": fold.subject}
                        self.tracker.log_fold(self.run_id, str(fold), identity, [], failed=True)
                        line = self.failures[-1]
                    else:
                        row = self._collect(fold)
                        line = f"{fold}: {percent(row['accuracy'])}% at epoch {row['epoch']}"
                    left = progress.time_left()
                    self.terminal.say(f"[{count}/{len(tasks)}] {line}" + (f"; {left}" if left else ""))

    def _collect(self, fold: Fold) -> dict[str, Any]:
        result, row = self.writer.add(fold, self.store.root / self.keys[fold.number])
        self.tracker.log_fold(self.run_id, naming.marked(str(fold), self.plan.data.simulated), row, result.history)
        return row

    def _show_plan(self, missing: int, jobs: int) -> None:
        plan, general, name = self.plan, self.general, self.plan.settings.name
        chosen = f"{len(plan.folds)} of " if len(plan.folds) < len(plan.all_folds) else ""
        work = f"training {missing} with {counted(jobs, 'job')}" if missing else "nothing to train"
        self.terminal.facts(
            describe_data(plan.settings, plan.data)
            | {
                "model": f"{name('model')}, {counted(plan.parameters, 'parameter')}; "
                f"augmentation {name('augmentation')}; "
                f"up to {counted(int(general.trainer['max_epochs']), 'epoch')}; seed {general.seed}",
                "split": f"{name('split')}; normalize={general.normalize}; selection={general.selection}",
                "folds": f"{chosen}{len(plan.all_folds)}: "
                + (f"{len(self.reused)} reused from an earlier run, {work}" if self.reused else work),
            }
        )
        if self.writer.earlier:
            plan.findings.notes.append(f"The run that was in this folder is now in {self.writer.earlier}.")
        self.terminal.findings(plan.findings)
        self.terminal.say()

    def _finish(self, status: str, draw: bool) -> Run:
        folder, findings, results = self.writer.folder, self.plan.findings, {}
        reported = "FAILED"
        try:
            results = self.writer.write_tables()
            if draw and self.writer.done:
                self._draw()
            published = self.general.published
            applies = (
                published and not self.marks["simulated"] and published.dataset == self.plan.settings.name("dataset")
            )
            results |= {
                "status": status,
                "folds_planned": len(self.plan.folds),
                "folds_total": len(self.plan.all_folds),
                "folds_reused": len(self.reused & self.writer.done.keys()),
                **self.marks,
                "published": asdict(published) | {"changed": self._changes()} if published and applies else None,
                "failures": self.failures,
                "warnings": list(dict.fromkeys(findings.warnings)),
                "notes": list(dict.fromkeys(findings.notes)),
                "key": digest(naming.defining(self.plan.config), self.plan.code, self.description["fingerprints"]),
                "code": self.plan.code,
                "model_source": self.plan.protocol.model.source_digest,
                "overrides": self._changes(),
                "mlflow_run_id": self.run_id,
                "sweep": self.sweep,
                "finished": datetime.now(UTC).isoformat(),
            }
            self.writer.finish(results)
            run = Run(folder)
            if self.writer.done and status != "interrupted":
                show_summary(run, self.terminal)
            self.terminal.say(f"Run folder: {folder}", "dim")
            self.terminal.save(folder / LOG)
            reported = _MLFLOW_STATUS[status]
            return run
        finally:
            self.tracker.finish(self.run_id, reported, results, written_files(folder))

    def _draw(self) -> None:
        from eegbench.pictures import canvas, scores
        from eegbench.pictures.models import model_pictures

        writer, layout = self.writer, self.plan.data.layout
        views = [writer.done[number][1].views for number in sorted(writer.done)]
        (writer.folder / PICTURES).mkdir(exist_ok=True)
        try:
            with canvas.drawing():
                figures = {
                    "confusion_matrix": scores.confusion_matrix(writer.tables["predictions"], layout.classes),
                    "learning_curves": scores.learning_curves(writer.tables["curves"]),
                    "score_by_subject": scores.score_by_subject(writer.tables["subjects"]),
                }
                for name, figure in chain(figures.items(), model_pictures(views, layout)):
                    canvas.save(figure, writer.folder / PICTURES / f"{name}.png", self._name())
        except (ValueError, IndexError, KeyError, RuntimeError) as error:  # no picture is worth a result
            _warn(f"A picture could not be drawn: {type(error).__name__}: {error}", self.plan, self.terminal)
