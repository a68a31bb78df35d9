"""What studies share: planning their jobs, saying how long they will take, and running them under one MLflow run."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from eegbench.comparison.rows import Role
from eegbench.config.command import Command, JobConfig
from eegbench.core.errors import Findings, TrainingError, UserError
from eegbench.core.storage import require_writable
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted, duration
from eegbench.report.words import amount
from eegbench.runner.description import describe_data
from eegbench.runner.experiment import execute
from eegbench.runner.plan import Plan, make_plan
from eegbench.runner.prepared_folds import PreparedFolds
from eegbench.runner.recorder import SweepJob
from eegbench.runner.settings import Settings
from eegbench.runner.stored_folds import StoredFolds
from eegbench.runs.run import Run
from eegbench.runs.tracking.tracker import Tracker
from eegbench.runs.writer import check_free

_WORTH_SAYING = 20  # seconds


@dataclass(frozen=True, eq=False)
class Job:
    """One run of a study."""

    name: str
    plan: Plan
    role: Role = Role.MODEL
    config: JobConfig | None = None  # from which it was planned, and from which further jobs can be derived
    subfolder: str = ""

    @property
    def path(self) -> str:
        return f"{self.subfolder}/{self.name}" if self.subfolder else self.name

    @property
    def folder(self) -> str:
        """Its path, without the signs that Windows forbids."""
        return re.sub(r'[<>:"|?*\\]', "-", self.path)


def reason_of(error: UserError) -> str:
    """Return, on one line, why a job cannot be planned."""
    return " ".join(error.problems[0].split())


class Study:
    """`words` are in Hydra's grammar. Only the keys in `listed` may have several values."""

    def __init__(self, words: Sequence[str], terminal: Terminal, listed: Sequence[str] = ()) -> None:
        self.command = Command(words, listed)
        self.terminal = terminal
        self.failures: list[str] = []
        self.files: list[Path] = []  # to be logged with the study
        self.scores: dict[str, float] = {}  # likewise
        self.description = ""  # likewise, in Markdown
        self.left_to_the_answer: list[str] = []  # findings that the study's answer gives, so that they are said once
        self._started = time.monotonic()
        self._prepared: dict[str, PreparedFolds] = {}
        self._mlflow_run = ""
        self._warned: list[str] = []
        self._expected: dict[Job, float] = {}  # the seconds of the jobs that have not started

    def start_from(self, config: JobConfig) -> Settings:
        """Take the study's folder, title and MLflow store from a config, and return its settings."""
        self.settings = config.settings()
        self.folder = config.folder("run" if "hydra.run.dir" in self.command.keys else "sweep")
        return self.settings

    def plan(self, settings: Settings) -> Plan:
        """Jobs with the same input share their data and folds."""
        key = PreparedFolds.key(settings)
        if key not in self._prepared:
            self._prepared[key] = PreparedFolds.of(settings, self.terminal)
        return make_plan(settings, self.terminal, prepared=self._prepared[key])

    def job(self, name: str, config: JobConfig, role: Role = Role.MODEL) -> Job:
        return Job(name, self.plan(config.settings()), role, config)

    @contextmanager
    def running(self, jobs: Sequence[Job], later: Sequence[Job] = ()) -> Iterator[dict[Job, Run]]:
        """Run jobs, and yield the runs of those that finished.

        `later` are announced with the others, and left for the block to `run`.
        """
        announced = [*jobs, *later]
        require_writable(self.folder, "hydra.run.dir")
        for job in announced:
            check_free(self.folder / job.folder)
        titles = dict.fromkeys(job.plan.settings.title for job in announced)
        tracker = Tracker(self.settings.output_dir, self.terminal.warn)
        self._mlflow_run = tracker.start(
            name=f"{self.settings.general.study} {', '.join(titles)}",
            params={"command": " ".join(self.command.words)},
            tags={"level": "sweep", "folder": str(self.folder.absolute())},
        )
        ending = "FAILED"
        try:
            self._introduce(announced)
            self._announce_time(announced)
            yield self.run(jobs)
            ending = "FAILED" if self.failures else "FINISHED"
        except KeyboardInterrupt:
            ending = "KILLED"
            raise
        finally:
            tracker.describe(self._mlflow_run, self.description)
            tracker.finish(self._mlflow_run, ending, self.scores, self.files)

    def run(self, jobs: Sequence[Job]) -> dict[Job, Run]:
        """Run jobs, within `running`. One that fails is added to `failures`."""
        runs = {}
        for number, job in enumerate(jobs, 1):
            self._expected.pop(job, None)
            place = f"[{number}/{len(jobs)}]"
            try:
                place_in_mlflow = SweepJob(self._mlflow_run, varied=job.name)
                runs[job] = execute(job.plan, self.folder / job.folder, self.terminal.muted(), place_in_mlflow)
            except (TrainingError, UserError) as error:
                self.failures.append(f"{job.path}: {str(error).splitlines()[0]}")
                self.terminal.say(f"{place} {self.failures[-1]}", "red")
            else:
                self._show_finished(f"{place} {job.path}", runs[job])
        return runs

    def require_success(self) -> None:
        if self.failures:
            raise TrainingError("\n".join(self.failures))

    def _show_finished(self, name: str, run: Run) -> None:
        metric = run.settings.metric
        line = f"{name}: {amount(run.summary.score(metric), metric)} on its own {run.inputs.sample_seconds:g} s samples"
        if self._expected:
            line += f"; about {duration(sum(self._expected.values()))} left"
        self.terminal.say(line)
        self.terminal.findings(Findings(warnings=[text for text in run.summary.warnings if text not in self._warned]))
        self._warned += run.summary.warnings

    def _introduce(self, jobs: Sequence[Job]) -> None:
        for place, subfolder in enumerate(dict.fromkeys(job.subfolder for job in jobs)):
            if place:
                self.terminal.say()
            self._introduce_data([job for job in jobs if job.subfolder == subfolder])

    def _introduce_data(self, jobs: Sequence[Job]) -> None:
        first = jobs[0].plan
        facts = describe_data(first.settings, first.data)
        del facts["input"]  # each model has its own
        facts["split"] = f"{first.settings.name('split')}: {counted(len(first.folds), 'fold')}"
        self.terminal.facts(facts)
        findings = Findings()
        for job in jobs:
            self._warned += job.plan.findings.warnings
            if job.role is not Role.CONTROL:  # what false labels do to a fold's classes says nothing of the study
                findings.add(job.plan.findings)
        notes = [text for text in findings.notes if text not in self.left_to_the_answer]
        warnings = [text for text in findings.warnings if text not in self.left_to_the_answer]
        self.terminal.findings(Findings(notes, warnings))
        self.left_to_the_answer += [*notes, *warnings]  # which the next split of this data need not repeat

    def _announce_time(self, jobs: Sequence[Job]) -> None:
        from eegbench.runner.estimate import fold_seconds, run_seconds

        stored = {job: StoredFolds(job.plan, self.folder / job.folder) for job in jobs}
        per_fold: dict[tuple[str, str], float] = {}  # by column and model, since its jobs cost about the same
        for job, folds in stored.items():
            model = job.subfolder, job.plan.settings.name("model")
            if folds.missing and model not in per_fold:
                per_fold[model] = fold_seconds(job.plan)
            self._expected[job] = run_seconds(folds, per_fold.get(model, 0))

        missing = sum(len(folds.missing) for folds in stored.values())
        reused = sum(len(folds.reused) for folds in stored.values())
        spent = time.monotonic() - self._started
        text = f"{counted(len(jobs), 'job')}, with {counted(missing, 'fold')} to train"
        if reused:
            text += f" and {reused:,} reused from an earlier run"
        text += f". Expected time: about {duration(spent + sum(self._expected.values()))}"
        if spent >= _WORTH_SAYING:
            text += f", of which reading and checking took {duration(spent)}"
        if any(job.plan.training.steps and folds.missing for job, folds in stored.items()):
            text += "; less if networks stop early"
        self.terminal.say(f"\n{text}.\nIf it is interrupted, repeat the command to go on.\n")
