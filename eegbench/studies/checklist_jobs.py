"""The jobs that a benchmark adds for its checklist, once it has seen the scores."""

from typing import Any

from eegbench.audits import artefacts
from eegbench.audits.artefacts import Probe
from eegbench.comparison.ranking import Ranking
from eegbench.comparison.rows import Role
from eegbench.config.command import JobConfig
from eegbench.core.errors import UserError
from eegbench.electrodes.eyes import beside_the_eyes, has_eog
from eegbench.electrodes.montage import Channel, is_named, modality_of
from eegbench.runner.plan import Plan
from eegbench.runs.run import Run
from eegbench.studies.benchmark_jobs import BenchmarkJobs
from eegbench.studies.study import Job, reason_of

_MORE_DRAWS = 3
_OF_THE_EYES = "svm"  # it is fitted at once, and needs no positions


def checklist_jobs(planner: BenchmarkJobs, ranking: Ranking, runs: dict[Job, Run]) -> list[Job]:
    jobs = {run.folder: job for job, run in runs.items()}
    planned = []
    for control in ranking.controls:
        # Luck seldom beats chance again with other false labels, and a leak always does.
        if control.beats_chance == "yes" and not control.row.by_stimulus:
            last_seed = max(run.settings.seed for run in control.row.runs)
            planned += _more_draws(planner, jobs[control.row.run.folder], last_seed)
    for result in ranking.ranked:
        # Without a score there is nothing for a probe to explain.
        if result.row.role is Role.BASELINE and result.beats_chance == "yes":
            return planned + _probes(planner, jobs[result.row.run.folder])
    return planned


def _job(planner: BenchmarkJobs, name: str, role: Role, config: JobConfig) -> Job:
    return Job(f"checks/{name}", planner.study.plan(planner.settings_of(config)), role, config, planner.subfolder)


def _more_draws(planner: BenchmarkJobs, control: Job, last_seed: int) -> list[Job]:
    assert control.config is not None
    return [
        _job(planner, f"{control.name}_{seed}", Role.CONTROL, control.config.with_values({"seed": seed}))
        for seed in range(last_seed + 1, last_seed + 1 + _MORE_DRAWS)
    ]


def _probes(planner: BenchmarkJobs, baseline: Job) -> list[Job]:
    """Repeat a baseline, with the setting that most folds chose, on some bands and without the eyes."""
    assert baseline.config is not None
    plan = baseline.plan
    channels = _with_unused_eog(plan)
    configs: dict[Probe, JobConfig] = {
        "low_bands": baseline.config.with_values(_only_bands("low_bands", plan)),
        "high_bands": baseline.config.with_values(_only_bands("high_bands", plan)),
    }
    if not plan.access.eye_weights:
        configs["without_eyes"] = baseline.config.with_values(_without_eyes(plan, channels))
    if not plan.data.supplied:
        configs["eyes_alone"] = _eyes_alone(planner, plan)

    jobs = []
    for probe, config in configs.items():
        if artefacts.obstacle(probe, plan.data.recipe.bands, channels):
            continue
        try:
            jobs.append(_job(planner, probe, Role.PROBE, config.with_values({"audit.probe": probe, "pictures": False})))
        except UserError as error:
            planner.study.terminal.say(f"note: the check {probe} does not apply: {reason_of(error)}", "dim")
    return jobs


def _with_unused_eog(plan: Plan) -> list[Channel]:
    data = plan.data
    unused = [name for name in data.unused_channels if not is_named(name, data.recipe.drop_channels)]
    return [*data.channels, *(Channel(name, "eog") for name in unused if modality_of(name, "eeg") == "eog")]


def _only_bands(probe: Probe, plan: Plan) -> dict[str, Any]:
    bands = plan.data.recipe.bands
    names = artefacts.bands_of(probe, bands)
    if isinstance(plan.settings.general.features.bands, dict):  # the user gave them edges of their own
        return {"features.bands": {name: list(bands[name]) for name in names}}
    return {"features.bands": names}


def _without_eyes(plan: Plan, channels: list[Channel]) -> dict[str, Any]:
    """Regress the eyes out. The channels beside them are dropped if there are no signals, or if EOG stands for them."""
    dropped = {"dataset.drop_channels": [*plan.data.recipe.drop_channels, *beside_the_eyes(channels)]}
    if plan.data.supplied:
        return dropped
    if has_eog(channels):
        return dropped | {"preprocess.eyes": "regress"}
    return {"preprocess.eyes": "regress"}


def _eyes_alone(planner: BenchmarkJobs, baseline: Plan) -> JobConfig:
    general = baseline.settings.general
    values = {
        "features.kind": "eyes",
        "preprocess.eyes": None,
        "normalize": "subject" if general.normalize == "align" else general.normalize,
        "seed": general.seed,
    }
    return planner.command.config_of_another_model(_OF_THE_EYES, split=planner.split).with_values(values)
