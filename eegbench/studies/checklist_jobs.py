"""The jobs that a benchmark adds for its checklist, once it has seen the scores."""

from typing import Any, get_args

from eegbench.audits import artefacts
from eegbench.audits.artefacts import Probe
from eegbench.comparison.ranking import Ranking
from eegbench.comparison.rows import Role
from eegbench.errors import UserError
from eegbench.results.run import Run
from eegbench.runner.plan import Plan
from eegbench.studies.study import Job, Study, reason_of

_MORE_DRAWS = 3


def checklist_jobs(study: Study, ranking: Ranking, runs: dict[Job, Run]) -> list[Job]:
    jobs = {run.folder: job for job, run in runs.items()}
    planned = []
    for control in ranking.controls:
        # Luck seldom beats chance again with other false labels, and a leak always does.
        if control.beats_chance == "yes" and not control.row.by_stimulus:
            last_seed = max(run.settings.seed for run in control.row.runs)
            planned += _more_draws(study, jobs[control.row.run.folder], last_seed)
    for result in ranking.ranked:
        if result.row.role is Role.BASELINE and result.row.run.model_traits.reads_eeg:
            return planned + _probes(study, jobs[result.row.run.folder])
    return planned


def _derived(study: Study, job: Job, name: str, role: Role, values: dict[str, Any]) -> Job:
    assert job.config is not None
    own_protocol = "split" not in study.command.keys
    return study.job(f"checks/{name}", job.config.with_values(values), role, own_protocol=own_protocol)


def _more_draws(study: Study, control: Job, last_seed: int) -> list[Job]:
    seeds = range(last_seed + 1, last_seed + 1 + _MORE_DRAWS)
    return [_derived(study, control, f"{control.name}_{seed}", Role.CONTROL, {"seed": seed}) for seed in seeds]


def _probes(study: Study, baseline: Job) -> list[Job]:
    """Repeat the best baseline, with the setting that most folds chose, on some of its bands and channels."""
    data = baseline.plan.data
    jobs = []
    for probe in get_args(Probe):
        if artefacts.obstacle(probe, data.recipe.bands, data.channels):
            continue
        values = _settings_of(probe, baseline.plan) | {"audit.probe": probe, "pictures": False}
        try:
            jobs.append(_derived(study, baseline, probe, Role.PROBE, values))
        except UserError as error:
            study.terminal.say(f"note: the check {probe} does not apply: {reason_of(error)}", "dim")
    return jobs


def _settings_of(probe: Probe, plan: Plan) -> dict[str, Any]:
    recipe = plan.data.recipe
    if probe == "without_eyes":
        return {"dataset.drop_channels": [*recipe.drop_channels, *artefacts.beside_the_eyes(plan.data.channels)]}
    names = artefacts.bands_of(probe, recipe.bands)
    if isinstance(plan.settings.general.features.bands, dict):  # the user gave them edges of their own
        return {"features.bands": {name: list(recipe.bands[name]) for name in names}}
    return {"features.bands": names}
