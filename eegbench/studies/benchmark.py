"""`experiment=benchmark`: every model that applies, tuned alike, with controls, a report and a recommendation."""

from collections.abc import Sequence
from dataclasses import replace

from eegbench.comparison import exports, tables
from eegbench.comparison.groups import Comparison, compare
from eegbench.comparison.recommendation import recommend
from eegbench.errors import TrainingError, UserError
from eegbench.options import build
from eegbench.results.naming import key_of
from eegbench.results.run import Run
from eegbench.studies.entrants import Contest, Entrants
from eegbench.studies.follow_ups import follow_ups
from eegbench.studies.study import Job, Study
from eegbench.terminal import Terminal


def run_benchmark(words: Sequence[str], terminal: Terminal) -> Comparison:
    study = Study(words, terminal, listed=("model", "seed"))
    study.refuse(["audit.shuffle_labels", "audit.probe"], "the benchmark runs its controls and checks by itself")
    study.refuse(["audit.mix_windows"], "a leaky run is never ranked. See experiment=shortcuts")
    study.refuse(["candidates"], "the benchmark takes them from benchmark.tuning")
    shared = [word for word in study.words if not key_of(word).startswith("model.")]
    settings = study.settle([*shared, "model=majority"])
    contest = build(Contest, settings.general.benchmark or {}, "benchmark")
    # A model may bring its own split, and all must meet the same.
    shared.append(f"split={settings.name('split')}")
    # What this baseline cannot run on, no model can; so a refusal here is a mistake in the input.
    reference = study.plan([*shared, "model=majority"])
    if not all(fold.validation for fold in reference.folds):
        raise UserError("the benchmark tunes on validation data. Set selection=validation or selection=refit.")

    entrants = Entrants(study, contest, shared, reference)
    if not (jobs := entrants.jobs()):
        raise UserError(*entrants.notes)
    for note in entrants.notes:
        terminal.say(f"note: {note}", "dim")
    plain = [job for job in jobs if job.plan.settings.name("model") in contest.baselines]
    networks = [job for job in jobs if job not in plain]

    with study.running(plain, later=networks) as runs:
        if plain and networks:
            runs |= _checks(study, runs, contest)
            terminal.say("\nThe baselines, before any network trains:")
            tables.show_answer(_compared(study, runs, contest).groups[0], terminal)
            terminal.say()
        runs |= study.run(networks)
        if not plain or not networks:
            runs |= _checks(study, runs, contest)
        comparison = _compared(study, runs, contest)
        comparison = replace(
            comparison,
            notes=[*entrants.notes, *(f"Left out: {failure}" for failure in study.failures), *comparison.notes],
            recommendation=recommend(comparison.groups[0], contest.baselines),
        )
        study.files += exports.save(comparison, study.folder / "comparison")
        terminal.say()
        tables.show_briefly(comparison, terminal)
        terminal.say(f"\nReport, with all tests, and with charts, tables and methods beside it: {study.files[0]}")
    if study.failures:
        raise TrainingError("\n".join([*study.failures, "The report leaves these jobs out."]))
    return comparison


def _compared(study: Study, runs: dict[Job, Run], contest: Contest) -> Comparison:
    if all(run.summary.shuffled_labels for run in runs.values()):
        raise TrainingError("\n".join(study.failures))
    return compare(list(runs.values()), tuned="only", baselines=contest.baselines)


def _checks(study: Study, runs: dict[Job, Run], contest: Contest) -> dict[Job, Run]:
    if jobs := follow_ups(study, _compared(study, runs, contest).groups[0], runs, contest.baselines):
        study.terminal.say("\nRuns for the checklist:")
    return study.run(jobs)
