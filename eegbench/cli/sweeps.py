"""Sweeps through Hydra's multirun: grids, searches and cluster arrays."""

import logging
import os
import platform
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from math import inf
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import ValueType
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

from eegbench.cli import cluster
from eegbench.config import compose as config
from eegbench.config.overrides import parse, quoted
from eegbench.core.errors import Findings, TrainingError, UserError, report
from eegbench.core.storage import require_writable, write_text
from eegbench.runs.naming import key_of

_MOST_VALUES_CHECKED = 12


def _require_working_hydra() -> None:
    from hydra._internal.utils import get_args_parser

    try:
        get_args_parser()
    except (ValueError, TypeError):  # from Python 3.14 on, argparse refuses one of its help texts
        raise UserError(
            f"sweeps, --cfg and completion need Hydra's own command line, and that of Hydra {hydra.__version__} fails "
            f"on Python {platform.python_version()}.\nUse Python 3.11 to 3.13. Single runs and experiment=benchmark "
            "do not need it."
        ) from None


@contextmanager
def _as_hydras_process(words: list[str], variables: dict[str, str]) -> Iterator[None]:
    """Hydra reads its command line from `sys.argv`, and some settings from the environment."""
    arguments = sys.argv
    before = {name: os.environ[name] for name in variables if name in os.environ}
    sys.argv = [arguments[0], *words]
    os.environ.update(variables)
    try:
        yield
    finally:
        sys.argv = arguments
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)


def call_hydra(words: list[str], job: Callable[[DictConfig], Any], **variables: str) -> None:
    """Hand a command line to Hydra, with these environment variables, and let its errors through."""
    _require_working_hydra()

    def task(composed: DictConfig) -> Any:
        return job(composed)

    with _as_hydras_process(words, {"HYDRA_FULL_ERROR": "1", **variables}):
        try:
            hydra.main(str(config.CONF), "config", version_base="1.3")(task)()
        except HydraException as error:
            raise UserError(config.first_lines(error)) from None


def _values(word: str) -> list[str]:
    """Return single settings that stand for a swept one: its first values, or the ends of its interval."""
    override = parse(word)
    key = word.partition("=")[0]
    if override.is_interval_sweep():
        interval: Any = override.value()
        return [f"{key}={int(end) if end == int(end) else end}" for end in (interval.start, interval.end)]
    if not override.is_sweep_override() or override.value_type is ValueType.GLOB_CHOICE_SWEEP:
        return [] if override.is_sweep_override() else [word]
    if key == "task":
        raise UserError(f"{word}: a sweep's table has one kind of score. Give each task a command of its own.")
    if override.is_hydra_override():
        raise UserError(f"{word}: Hydra's own settings cannot be swept.")
    values = list(islice(override.sweep_string_iterator(), _MOST_VALUES_CHECKED))
    if not values:
        raise UserError(f"{word} has no values, so there is nothing to run.")
    return [f"{key}={value}" for value in values]


def first_job(words: Sequence[str]) -> list[str]:
    return [values[0] for values in map(_values, words) if values]


def _variants(words: Sequence[str]) -> Iterator[list[str]]:
    """Yield the first job, and that with each other value of each setting in turn."""
    yield first_job(words)
    for index, word in enumerate(words):
        for value in _values(word)[1:]:
            yield [*first_job(words[:index]), value, *first_job(words[index + 1 :])]


def _for_another_model(words: list[str]) -> list[str]:
    """Let a table preset serve a model that is not its paper's: drop the rows that only that paper's model has."""
    first = config.compose(first_job(words))
    listed = OmegaConf.select(first, "hydra.sweeper.params") or {}
    if not listed or OmegaConf.select(first, "published.model") in (None, first.hydra.runtime.choices["model"]):
        return words
    foreign = [
        key
        for key in listed
        if key == "ablation" or (key.startswith("model.") and key.partition(".")[2] not in first.model)
    ]
    kept = [f"{key}={values}" for key, values in listed.items() if key not in (*foreign, *map(key_of, words))]
    return ["hydra.sweeper.params=null", *kept, *words]


def run_sweep(words: list[str]) -> int:
    _require_working_hydra()
    words = _for_another_model(words)
    first = config.compose(first_job(words))
    settings = config.settings_of(first)
    findings = Findings()
    typed = {word.partition("=")[0] for word in words}
    listed = OmegaConf.select(first, "hydra.sweeper.params") or {}
    with_preset = [*(f"{key}={values}" for key, values in listed.items() if key not in typed), *words]
    for variant in _variants(with_preset):
        with findings.collecting():
            config.settings_of(config.compose(variant))
    findings.raise_problems()
    search = "optuna" in first.hydra.sweeper._target_
    extra = cluster.requeueing(first, words) + (_search_overrides(first) if search else [])
    folder = config.folder_of(first, "sweep")
    require_writable(settings.output_dir, "output_dir")
    require_writable(folder, "hydra.sweep.dir")

    from eegbench.core.terminal import Terminal
    from eegbench.report.sweep_summary import SweepEnd, finish_sweep
    from eegbench.runs.tracking.tracker import Tracker

    terminal = Terminal()
    tracker = Tracker(settings.output_dir, terminal.warn)
    swept = [word for word in words if parse(word).is_sweep_override() or word.startswith("experiment=")]
    name = " ".join(["search" if search else "sweep", *swept])
    keys = tuple(key_of(word) for word in with_preset if parse(word).is_sweep_override())
    tags = {"level": "sweep", "folder": str(folder.absolute()), "swept": " ".join(keys)}
    sweep = tracker.start(name, {"command": " ".join(words)}, tags)
    is_here = first.hydra.runtime.choices["hydra/launcher"] == "basic"
    if not is_here:
        terminal.say(f"Submitting the jobs and waiting for them. Their logs go to {folder / '.submitit'}.")
    job = _Jobs(sweep, keys, search, tuple(sys.path), said=set() if is_here else None)
    ending = "FAILED"
    try:
        call_hydra(["--multirun", *words, *extra, f"hydra.sweep.dir={quoted(str(folder))}"], job)
        ending = "FINISHED"
    except KeyboardInterrupt:
        ending = "KILLED"
        raise
    except RuntimeError as error:
        if not type(error).__module__.startswith("submitit") and "srun" not in str(error):
            raise
        raise TrainingError(f"the cluster did not run every job: {config.first_lines(error)}") from None
    finally:
        end = SweepEnd()
        try:
            end = finish_sweep(folder, sweep, terminal, search=search, report=ending == "FINISHED")
        finally:
            tracker.describe(sweep, end.description)
            tracker.finish(sweep, "FAILED" if end.status and ending == "FINISHED" else ending, end.scores, end.files)
    return end.status


def _search_overrides(first: DictConfig) -> list[str]:
    """Make Optuna maximise, and repeat its draws so that a search resumes."""
    if any(
        word.startswith("hydra.sweeper.direction=") and "maximize" not in word for word in first.hydra.overrides.hydra
    ):
        raise UserError("the objective of a search is the validation score, so its direction is maximize.")
    with warnings.catch_warnings(action="ignore"), suppress(ImportError):
        import optuna

        optuna.logging.set_verbosity(logging.ERROR)
        if OmegaConf.select(first, "hydra.sweeper.storage") and optuna.__version__.startswith("2."):
            raise UserError(
                "hydra.sweeper.storage does not work: Hydra's sweeper needs Optuna 2, whose database fails under the "
                "SQLAlchemy 2 that MLflow needs.\nLeave it out. Repeating the command resumes a search without it."
            )
    logging.getLogger("hydra_plugins").setLevel(logging.CRITICAL)
    overrides = ["hydra.sweeper.direction=maximize"]
    if OmegaConf.select(first, "hydra.sweeper.sampler.seed", default="none") is None:
        overrides.append("hydra.sweeper.sampler.seed=0")
    return overrides


@dataclass(frozen=True)
class _Jobs:
    """Runs one job at each call, here or on a cluster node, and returns its validation score."""

    sweep: str  # its MLflow run
    keys: tuple[str, ...]  # those that are swept
    search: bool
    path: tuple[str, ...]
    said: set[str] | None  # the notes and warnings of earlier jobs; None if each job has a log of its own

    def __call__(self, composed: DictConfig) -> float:
        from eegbench.core.terminal import Terminal
        from eegbench.report.sweep_summary import job_line, objective, refusal_file
        from eegbench.runner.experiment import NothingToSearchOn, run_experiment
        from eegbench.runner.recorder import SweepJob

        sys.path += [each for each in self.path if each not in sys.path]
        hydra_config = HydraConfig.get()
        terminal = Terminal()
        folder = Path(hydra_config.runtime.output_dir)
        words = hydra_config.overrides.task
        job = SweepJob(self.sweep, varied=" ".join(word for word in words if key_of(word) in self.keys))
        title = f"Job {hydra_config.job.num}: {job.varied}".removesuffix(": ")
        try:
            with cluster.ending_on_signal():
                own = terminal if self.said is None else terminal.muted(self.said)
                run = run_experiment(config.settings_of(composed), folder, own, job=job, search=self.search)
        except UserError as error:
            if isinstance(error, NothingToSearchOn):
                raise
            terminal.say(f"{title} is refused.", "red")
            report(error.problems)
            write_text(refusal_file(folder, self.sweep), f"{job.varied or ' '.join(words)}\n{error}\n")
        except TrainingError as error:
            terminal.say(f"{title} has failed.", "red")
            report([str(error)])
        else:
            terminal.say(f"{title}: {job_line(run)}")
            return objective(run, run.settings.metric)
        return -inf
