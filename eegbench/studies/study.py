"""What studies share: planning their jobs, saying how long they will take, and running them under one MLflow run."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from eegbench.config import compose as config
from eegbench.config.overrides import values_of
from eegbench.errors import Findings, TrainingError, UserError
from eegbench.results.naming import key_of
from eegbench.results.run import Run
from eegbench.results.writer import check_free
from eegbench.runner.description import describe_data
from eegbench.runner.experiment import execute
from eegbench.runner.plan import Plan, make_plan
from eegbench.runner.settings import Settings
from eegbench.runner.stored_folds import StoredFolds
from eegbench.storage import require_writable
from eegbench.terminal import Terminal, percent
from eegbench.text import counted, duration
from eegbench.tracking.tracker import Tracker


@dataclass(frozen=True, eq=False)
class Job:
    name: str  # also that of its folder
    plan: Plan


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

    def job_settings(self, words: Sequence[str]) -> Settings:
        return config.settings_of(config.compose([*words, "study=null"]))

    def plan(self, words: Sequence[str]) -> Plan:
        return make_plan(self.job_settings(words), self.terminal)

    @contextmanager
    def running(self, jobs: Sequence[Job]) -> Iterator[dict[Job, Run]]:
        """Yield the runs of the jobs that finished. What the block adds to `files` is logged with the study."""
        require_writable(self.folder, "hydra.run.dir")
        for job in jobs:
            check_free(self.folder / job.name)
        tracker = Tracker(self.settings.output_dir, self.terminal.warn)
        name = f"{self.settings.general.study} {self.settings.name('dataset')}"
        tags = {"level": "sweep", "folder": str(self.folder.absolute())}
        parent, ending = tracker.start(name, {"command": " ".join(self.typed)}, tags), "FAILED"
        try:
            self._parent = parent
            self._introduce(jobs)
            yield self.run(jobs, self._expected_seconds(jobs))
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

    def run(self, jobs: Sequence[Job], expected: Sequence[float] = ()) -> dict[Job, Run]:
        """Run jobs, within `running`. `expected` are their seconds."""
        runs, terminal, said = {}, self.terminal, self._said
        for number, job in enumerate(jobs, 1):
            try:
                run = runs[job] = execute(job.plan, self.folder / job.name, terminal.muted(), self._parent)
            except TrainingError as error:
                self.failures.append(f"{job.name}: {str(error).splitlines()[0]}")
                terminal.say(f"[{number}/{len(jobs)}] {self.failures[-1]}", "red")
                continue
            seconds = job.plan.data.layout.windows * job.plan.data.recipe.window
            score = f"{percent(run.summary.accuracy)}% on its own {seconds:g} s samples"
            left = f"; about {duration(sum(expected[number:]))} left" * (number < len(expected))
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
        self.terminal.say(
            f"\n{counted(len(jobs), 'job')}, with {counted(missing, 'fold')} to train"
            + f" and {reused:,} reused from an earlier run" * bool(reused)
            + f". Expected time: about {duration(sum(expected))}.\n"
            "If it is interrupted, repeat the command to go on.\n"
        )
        return expected
