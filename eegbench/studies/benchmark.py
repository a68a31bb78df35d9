"""`experiment=benchmark`: every model that applies, tuned alike, with controls, a report and a recommendation."""

from collections.abc import Sequence

from eegbench.comparison.decision import decide
from eegbench.errors import TrainingError, UserError
from eegbench.options import build
from eegbench.report import exports, showing
from eegbench.report.comparison import Comparison, compare
from eegbench.report.design import limits
from eegbench.report.recommendation import recommendation
from eegbench.results.run import Run
from eegbench.studies.benchmark_jobs import BenchmarkJobs, BenchmarkSettings
from eegbench.studies.checklist_jobs import checklist_jobs
from eegbench.studies.study import Job, Study
from eegbench.terminal import Terminal


def run_benchmark(words: Sequence[str], terminal: Terminal) -> Comparison:
    study = Study(words, terminal, listed=("model", "seed"))
    command = study.command
    command.refuse(["audit.shuffle_labels", "audit.probe"], "the benchmark runs its controls and checks by itself")
    command.refuse(["audit.mix_windows"], "a leaky run is never ranked. See experiment=shortcuts")
    command.refuse(["candidates"], "the benchmark takes them from benchmark.tuning")
    settings = study.start_from(command.config_of_another_model("majority"))
    benchmark = build(BenchmarkSettings, settings.general.benchmark or {}, "benchmark")
    # What this baseline cannot run on, no model can; so a refusal here is a mistake in the input.
    reference = study.plan(settings)
    if not all(fold.validation for fold in reference.folds):
        raise UserError("the benchmark tunes on validation data. Set selection=validation or selection=refit.")

    planner = BenchmarkJobs(study, benchmark, reference)
    jobs = planner.planned()
    if not jobs:
        raise UserError(*planner.notes)
    for note in planner.notes:
        terminal.say(f"note: {note}", "dim")
    study.left_to_the_answer = limits(reference.design) if reference.design else []
    of_baselines = [job for job in jobs if job.plan.settings.name("model") in benchmark.baselines]
    first = of_baselines or jobs
    rest = [job for job in jobs if job not in first]

    with study.running(first, later=rest) as runs:
        runs |= _run_checks(planner, runs)
        if rest:
            terminal.say("\nThe baselines, before any network trains:")
            showing.show_answer(_compared(study, runs, benchmark).groups[0], terminal)
            terminal.say()
            runs |= study.run(rest)
        comparison = _compared(study, runs, benchmark)
        comparison.notes[:0] = [*planner.notes, *(f"Left out: {failure}" for failure in study.failures)]
        if recommended := decide(comparison.groups[0].ranking).use:
            comparison.final_command = planner.final_command(recommended.row.model)
        _publish(comparison, study)
    if study.failures:
        raise TrainingError("\n".join([*study.failures, "The report leaves these jobs out."]))
    return comparison


def _compared(study: Study, runs: dict[Job, Run], benchmark: BenchmarkSettings) -> Comparison:
    if all(run.summary.shuffled_labels for run in runs.values()):
        study.require_success()
    return compare(list(runs.values()), tuned="only", baselines=benchmark.baselines)


def _run_checks(planner: BenchmarkJobs, runs: dict[Job, Run]) -> dict[Job, Run]:
    study = planner.study
    jobs = checklist_jobs(planner, _compared(study, runs, planner.benchmark).groups[0].ranking, runs)
    if jobs:
        study.terminal.say("\nRuns for the checklist:")
    return study.run(jobs)


def _publish(comparison: Comparison, study: Study) -> None:
    group = comparison.groups[0]
    comparison.recommendation = recommendation(group.ranking, group.checks)
    study.files += exports.save(comparison, study.folder / "comparison")
    study.terminal.say()
    showing.show_briefly(comparison, study.terminal)
    study.terminal.say(f"\nReport, with all tests, and with charts, tables and methods beside it: {study.files[0]}")
    if comparison.final_command:
        study.terminal.say("To train the recommended model on all the data:")
        study.terminal.verbatim(f"  {comparison.final_command}")
