"""The runs that a benchmark adds for its checklist, once it has seen the scores."""

from collections.abc import Sequence
from typing import get_args

from eegbench.audits import artefacts
from eegbench.comparison.groups import Group
from eegbench.config.overrides import from_python
from eegbench.errors import UserError
from eegbench.results.naming import key_of
from eegbench.results.run import Run
from eegbench.runner.plan import Plan
from eegbench.studies.study import Job, Study

_MORE_DRAWS = 3


def follow_ups(study: Study, group: Group, runs: dict[Job, Run], baselines: Sequence[str]) -> list[Job]:
    return [*_more_draws(study, group, runs), *_probes(study, group, runs, baselines)]


def _job_of(run: Run, runs: dict[Job, Run]) -> Job:
    return next(job for job, own in runs.items() if own.folder == run.folder)


def _changed(study: Study, plan: Plan, *words: str) -> Plan:
    kept = [word for word in plan.settings.overrides if key_of(word) not in map(key_of, words)]
    return study.planned(study.job_settings([*kept, *words], "split" not in study.keys))


def _more_draws(study: Study, group: Group, runs: dict[Job, Run]) -> list[Job]:
    """Draw false labels again for a control that beats chance. Luck seldom does that again, and a leak always."""
    jobs = []
    for name in group.models.query("control and not by_stimulus and beats_chance == 'yes'")["model"]:
        job, last = _job_of(group.runs[name][0], runs), max(run.config["seed"] for run in group.runs[name])
        seeds = range(last + 1, last + 1 + _MORE_DRAWS)
        jobs += [Job(f"checks/{job.name}_{seed}", _changed(study, job.plan, f"seed={seed}")) for seed in seeds]
    return jobs


def _probes(study: Study, group: Group, runs: dict[Job, Run], baselines: Sequence[str]) -> list[Job]:
    """Repeat the best baseline, with the setting that most folds chose, on some of its bands and channels."""
    plain = group.models.query("not control and kind != 'majority' and kind in @baselines")
    if plain.empty:
        return []
    plan = _job_of(group.runs[plain["model"].iloc[0]][0], runs).plan
    bands, channels, jobs = plan.data.recipe.bands, plan.data.channels, []
    for probe in get_args(artefacts.Probe):
        if artefacts.obstacle(probe, bands, channels):
            continue
        if probe == "without_eyes":
            dropped = [*plan.data.recipe.drop_channels, *artefacts.beside_the_eyes(channels)]
            change = f"dataset.drop_channels={from_python(dropped)}"
        else:
            change = f"features.bands={from_python(_named(artefacts.bands_of(probe, bands), plan))}"
        try:
            jobs.append(Job(f"checks/{probe}", _changed(study, plan, change, f"audit.probe={probe}", "pictures=false")))
        except UserError as error:
            study.terminal.say(f"note: the check {probe} does not apply: {' '.join(error.problems[0].split())}", "dim")
    return jobs


def _named(chosen: list[str], plan: Plan) -> list[str] | dict[str, tuple[float, float]]:
    """Write bands as the user did: by name, or with edges of their own."""
    own = isinstance(plan.settings.general.features.bands, dict)
    return {name: plan.data.recipe.bands[name] for name in chosen} if own else chosen
