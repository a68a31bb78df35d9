"""`experiment=benchmark`: every model that applies, tuned alike, with its control, a report and a recommendation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from pydantic import PositiveInt

from eegbench.comparison import exports, tables
from eegbench.comparison.groups import Comparison, compare
from eegbench.comparison.recommendation import recommend
from eegbench.config import compose as config
from eegbench.config.overrides import from_python
from eegbench.errors import TrainingError, UserError
from eegbench.options import Many, Selection, build
from eegbench.results.naming import key_of, typed
from eegbench.runner.plan import Plan, make_plan
from eegbench.studies.follow_ups import follow_ups
from eegbench.studies.study import Job, Study
from eegbench.terminal import Terminal
from eegbench.text import counted, listing

_RATE_FACTORS = (1, 1 / 3, 3)


@dataclass(frozen=True)
class Contest:
    baselines: Many[str]
    models: Many[str]
    tuning: dict[str, dict[str, Many[Any]]]
    budget: PositiveInt | None = None
    controls: Selection[str] = None


def run_benchmark(words: Sequence[str], terminal: Terminal) -> Comparison:
    study = Study(words, terminal, listed=("model", "seed"))
    study.refuse(["audit.shuffle_labels", "audit.probe"], "the benchmark runs its controls and checks by itself")
    study.refuse(["audit.mix_windows"], "a leaky run is never ranked. See experiment=shortcuts")
    shared = [word for word in study.words if not key_of(word).startswith("model.")]
    settings = study.settle([*shared, "model=majority"])
    contest = build(Contest, settings.general.benchmark or {}, "benchmark")
    # A model may bring its own split, and all must meet the same.
    shared.append(f"split={settings.name('split')}")
    # What this baseline cannot run on, no model can; so a refusal here is a mistake in the input.
    reference = study.plan([*shared, "model=majority"])
    if not all(fold.validation for fold in reference.folds):
        raise UserError("the benchmark tunes on validation data. Set selection=validation or selection=refit.")

    by_stimulus = bool(reference.design and reference.design.stimuli_shared and reference.design.stimuli_trained)
    jobs, notes, entrants = [], [], _own_words(study, shared, contest)
    if terminal.console.is_terminal:
        terminal.say(f"Checking {counted(len(entrants), 'model')} against the data...", "dim")
    for model, own in entrants.items():
        # Outside the `try`: a mistake in the grid must not pass for "does not apply".
        listed = _variants(study, model, [*shared, *own], contest, by_stimulus)
        variants = [(name, study.job_settings(its)) for name, its in listed]
        try:
            jobs += [Job(name, _comparable(make_plan(each, terminal), reference)) for name, each in variants]
        except UserError as error:
            notes.append(f"{model} does not apply: {' '.join(error.problems[0].split())}")
    if not jobs:
        raise UserError(*notes)
    for note in notes:
        terminal.say(f"note: {note}", "dim")

    with study.running(jobs) as runs:
        if not any(not run.summary.shuffled_labels for run in runs.values()):
            raise TrainingError("\n".join(study.failures))
        comparison = compare(list(runs.values()), tuned="only", baselines=contest.baselines)
        if checks := follow_ups(study, comparison.groups[0], runs, contest.baselines):
            terminal.say("\nRuns for the checklist:")
            runs |= study.run(checks)
            comparison = compare(list(runs.values()), tuned="only", baselines=contest.baselines)
        comparison = replace(
            comparison,
            notes=[*notes, *(f"Left out: {failure}" for failure in study.failures), *comparison.notes],
            recommendation=recommend(comparison.groups[0], contest.baselines),
        )
        study.files += exports.save(comparison, study.folder / "comparison")
        terminal.say()
        tables.show(comparison, terminal)
        terminal.say(f"\nReport, with CSV, Markdown and LaTeX beside it: {study.files[0]}")
    if study.failures:
        raise TrainingError("\n".join([*study.failures, "The report leaves these jobs out."]))
    return comparison


def _own_words(study: Study, shared: list[str], contest: Contest) -> dict[str, list[str]]:
    """Give each model its name, and those of the typed `model.*` settings that it has."""
    wanted = [word for word in study.words if key_of(word).startswith("model.")]
    words = {}
    for model in study.values.get("model") or (*contest.baselines, *contest.models):
        has = config.compose([*shared, f"model={model}"]).model
        fitting = [word for word in wanted if word.startswith("+") or key_of(word).split(".")[1] in has]
        words[model] = [f"model={model}", *fitting]
        # An adversary needs the tested subject's samples. The folds stay the same, and the verdict names the advantage.
        if has.get("adversary") and "split=loso" in shared and "split" not in study.keys:
            words[model].append("split=unsupervised_da")
    for word in [word for word in wanted if not any(word in own for own in words.values())]:
        raise UserError(f"{key_of(word)} is not a setting of {listing(words)}.")
    return words


def _variants(
    study: Study, model: str, words: list[str], contest: Contest, by_stimulus: bool
) -> Iterator[tuple[str, list[str]]]:
    """Yield the name and the words of each of a model's jobs."""
    rate = config.settings_of(config.compose(words)).optimisation.lr
    grid = contest.tuning.get(model, {"lr": tuple(float(f"{rate * factor:.2g}") for factor in _RATE_FACTORS)})
    if model in contest.tuning:
        study.refuse([f"model.{key}" for key in grid], f"the benchmark tunes it. See benchmark.tuning.{model}")
    choices = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())][: contest.budget]
    seeds = study.values.get("seed", [])
    for seed in [[f"seed={seed}"] for seed in seeds] or [[]]:
        for index, choice in enumerate(choices):
            tuned = [*words, *(f"model.{key}={from_python(value)}" for key, value in choice.items()), *seed]
            parts = [model, *seed * (len(seeds) > 1)]
            yield "_".join([*parts, *(f"{key}={typed(value)}" for key, value in choice.items())]), tuned
            if index == 0 and grid and model in (contest.controls or [model]):
                yield "_".join([*parts, "control"]), [*tuned, "audit.shuffle_labels=true", "pictures=false"]
                if by_stimulus and model in contest.baselines:
                    yield (
                        "_".join([*parts, "stimulus_control"]),
                        [*tuned, "audit.shuffle_labels=stimulus", "pictures=false"],
                    )


def _comparable(plan: Plan, reference: Plan) -> Plan:
    if plan.data.supplied != reference.data.supplied:
        raise UserError("it reads signals, and the others the supplied features. Set dataset.source=signals for all.")
    return plan
