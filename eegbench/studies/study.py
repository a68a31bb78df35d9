"""What studies share: planning their jobs, saying how long they will take, and running them under one MLflow run."""

import functools
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from eegbench.config import compose as config
from eegbench.config.overrides import values_of
from eegbench.errors import Findings, TrainingError, UserError
from eegbench.results.naming import key_of
from eegbench.results.run import Run
from eegbench.results.writer import check_free
from eegbench.runner.description import describe_data
from eegbench.runner.experiment import execute
from eegbench.runner.plan import Groundwork, Plan, make_plan
from eegbench.runner.settings import Settings
from eegbench.runner.stored_folds import StoredFolds
from eegbench.storage import require_writable
from eegbench.terminal import Terminal, percent
from eegbench.text import counted, duration
from eegbench.tracking.tracker import Tracker

_WORTH_SAYING = 20  # seconds


@dataclass(frozen=True, eq=False)
class Job:
    name: str
    plan: Plan

    @property
    def folder(self) -> str:
        """Its name, without the signs that Windows forbids."""
        return re.sub(r'[<>:"|?*\\]', "-", self.name)


class Study:
    """`words` are in Hydra's grammar. Only the keys in `listed` may have several values."""

    def __init__(self, words: Sequence[str], terminal: Terminal, listed: Sequence[str] = ()) -> None:
        self.typed, self.terminal = list(words), terminal
        self.values = {key_of(word): values_of(word) for word in words if key_of(word) in listed}
        self.words = [word for word in words if key_of(word) not in listed]
        for word in [word for word in self.words if len(values_of(word)) > 1]:
            raise UserError(f"{word}: this experiment chooses its own jobs, so give {key_of(word)} one value.")
        self.keys = set(map(key_of, words))
        self.failures: list[str] = []
        self.files: list[Path] = []
        self._parent, self._said = "", list[str]()
        self._laid, self._started = dict[str, Groundwork](), time.monotonic()
        self._expected: dict[Job, float] = {}  # the seconds of the jobs that have not started

    def settle(self, words: Sequence[str]) -> Settings:
        """Take the settings that all jobs start from, and the folder."""
        composed = config.compose(words)
        if any(composed.hydra.runtime.choices[f"hydra/{part}"] != "basic" for part in ("launcher", "sweeper")):
            raise UserError("this experiment runs its own jobs, so hydra/launcher and hydra/sweeper do not apply.")
        self.settings = config.settings_of(composed)
        self.folder = config.folder_of(composed, "run" if "hydra.run.dir" in self.keys else "sweep")
        return self.settings

    def refuse(self, keys: Sequence[str], reason: str) -> None:
        for key in [key for key in keys if key in self.keys]:
            raise UserError(f"{key} cannot be set here: {reason}.")

    def job_settings(self, words: Sequence[str], own_protocol: bool = False) -> Settings:
        settings = config.settings_of(config.compose([*words, "study=null"]), own_protocol=own_protocol)
        return replace(settings, study_words=tuple(self.typed))

    def plan(self, words: Sequence[str]) -> Plan:
        return self.planned(self.job_settings(words))

    def planned(self, settings: Settings) -> Plan:
        return make_plan(settings, self.terminal, laid=self._laid)

    @contextmanager
    def running(self, jobs: Sequence[Job], later: Sequence[Job] = ()) -> Iterator[dict[Job, Run]]:
        """Yield the runs of the jobs that finished. What the block adds to `files` is logged with the study.

        `later` are announced with the others, and left for the block to `run`.
        """
        announced = [*jobs, *later]
        require_writable(self.folder, "hydra.run.dir")
        for job in announced:
            check_free(self.folder / job.folder)
        tracker = Tracker(self.settings.output_dir, self.terminal.warn)
        name = f"{self.settings.general.study} {self.settings.title}"
        tags = {"level": "sweep", "folder": str(self.folder.absolute())}
        parent, ending = tracker.start(name, {"command": " ".join(self.typed)}, tags), "FAILED"
        try:
            self._parent = parent
            self._introduce(announced)
            self._expected = dict(zip(announced, self._expected_seconds(announced), strict=True))
            yield self.run(jobs)
            ending = "FAILED" if self.failures else "FINISHED"
        except KeyboardInterrupt:
            ending = "KILLED"
            raise
        finally:
            tracker.finish(parent, ending, {}, self.files)

    def _introduce(self, jobs: Sequence[Job]) -> None:
        first, terminal = jobs[0].plan, self.terminal
        facts = {key: text for key, text in describe_data(first.settings, first.data).items() if key != "input"}
        terminal.facts(facts | {"split": f"{first.settings.name('split')}: {counted(len(first.folds), 'fold')}"})
        # What false labels do to the classes of a fold is no finding about the study.
        plans = [job.plan for job in jobs if not job.plan.marks.shuffled_labels]
        self._said = [text for job in jobs for text in job.plan.findings.warnings]
        notes, warnings = (
            [t for plan in plans for t in getattr(plan.findings, kind)] for kind in ("notes", "warnings")
        )
        terminal.findings(Findings(notes, warnings))

    def run(self, jobs: Sequence[Job]) -> dict[Job, Run]:
        """Run jobs, within `running`."""
        runs, terminal, said = {}, self.terminal, self._said
        for number, job in enumerate(jobs, 1):
            self._expected.pop(job, None)
            try:
                run = runs[job] = execute(job.plan, self.folder / job.folder, terminal.muted(), self._parent)
            except TrainingError as error:
                self.failures.append(f"{job.name}: {str(error).splitlines()[0]}")
                terminal.say(f"[{number}/{len(jobs)}] {self.failures[-1]}", "red")
                continue
            seconds = job.plan.data.layout.windows * job.plan.data.recipe.window
            score = f"{percent(run.summary.accuracy)}% on its own {seconds:g} s samples"
            left = f"; about {duration(sum(self._expected.values()))} left" * bool(self._expected)
            terminal.say(f"[{number}/{len(jobs)}] {job.name}: {score}{left}")
            terminal.findings(Findings([], [text for text in run.summary.warnings if text not in said]))
            said += run.summary.warnings
        return runs

    def _expected_seconds(self, jobs: Sequence[Job]) -> list[float]:
        from eegbench.runner.estimate import fold_seconds, run_seconds

        stored = [StoredFolds(job.plan) for job in jobs]
        timed = {job.plan.settings.name("model"): job.plan for job in reversed(jobs)}
        each = functools.cache(lambda model: fold_seconds(timed[model]))
        expected = [run_seconds(s, each(s.plan.settings.name("model")) if s.missing else 0) for s in stored]
        missing, reused = (sum(len(getattr(folds, name)) for folds in stored) for name in ("missing", "reused"))
        spent = time.monotonic() - self._started
        self.terminal.say(
            f"\n{counted(len(jobs), 'job')}, with {counted(missing, 'fold')} to train"
            + f" and {reused:,} reused from an earlier run" * bool(reused)
            + f". Expected time: about {duration(spent + sum(expected))}"
            + f", of which reading and checking took {duration(spent)}" * (spent >= _WORTH_SAYING)
            + "; less if networks stop early" * any(each.plan.model.rounds and each.missing for each in stored)
            + ".\nIf it is interrupted, repeat the command to go on.\n"
        )
        return expected
