"""`experiment=benchmark`: every model that applies, tuned alike, with controls, a report and a recommendation."""

from collections import Counter
from collections.abc import Sequence

from eegbench.comparison.decision import decide
from eegbench.comparison.ranking import Ranking, rankings
from eegbench.config.command import Command
from eegbench.core.errors import Findings, TrainingError, UserError
from eegbench.core.options import build
from eegbench.core.terminal import Terminal
from eegbench.core.text import enumerated
from eegbench.report import exports, main_table_files, showing
from eegbench.report.comparison import Comparison
from eegbench.report.design import limits
from eegbench.report.recommendation import recommendation
from eegbench.runs.run import Run
from eegbench.studies.benchmark_columns import LISTED, columns_of
from eegbench.studies.benchmark_jobs import BenchmarkJobs, BenchmarkSettings
from eegbench.studies.checklist_jobs import checklist_jobs
from eegbench.studies.study import Job, Study, reason_of


def run_benchmark(words: Sequence[str], terminal: Terminal) -> Comparison:
    study = Study(words, terminal, listed=("model", "seed", *LISTED))
    command = study.command
    command.refuse(["audit.shuffle_labels", "audit.probe"], "the benchmark runs its controls and checks by itself")
    command.refuse(["audit.mix_windows"], "a leaky run is never ranked. See experiment=shortcuts")
    command.refuse(["candidates"], "the benchmark takes them from benchmark.tuning")
    command.refuse(["run_name"], "it would name every row. A model's YAML file can give its name")
    notes: list[str] = []
    planners = _planners(study, notes)
    jobs = [job for planner in planners for job in planner.planned()]
    notes += _notes_of(planners)
    if not jobs:
        raise UserError(*notes)
    for note in notes:
        terminal.say(f"note: {note}", "dim")
    for planner in planners:
        study.left_to_the_answer += limits(planner.reference.design) if planner.reference.design else []
    of_baselines = [job for job in jobs if job.plan.settings.name("model") in planners[0].benchmark.baselines]
    first = of_baselines or jobs
    rest = [job for job in jobs if job not in first]

    with study.running(first, later=rest) as runs:
        runs |= _run_checks(study, _ranked(planners, runs, Findings()), runs)
        if rest:
            _show_baselines(_ranked(planners, runs, Findings()), terminal)
            runs |= study.run(rest)
        findings = Findings(notes=[*notes, *(f"Left out: {failure}" for failure in study.failures)])
        comparison = _recommended(_ranked(planners, runs, findings), findings)
        _publish(comparison, study)
    if study.failures:
        raise TrainingError("\n".join([*study.failures, "The report leaves these jobs out."]))
    return comparison


def _planners(study: Study, notes: list[str]) -> list[BenchmarkJobs]:
    """Return one for each column. A split may fail to fit some data sets; any other refusal is the user's mistake."""
    by_dataset = columns_of(study.command)
    first = study.start_from(by_dataset[0][0].config_of_another_model("majority"))
    benchmark = build(BenchmarkSettings, first.general.benchmark or {}, "benchmark")
    planners: dict[Command, BenchmarkJobs] = {}
    refusals: dict[Command, UserError] = {}
    for of_a_dataset in by_dataset:
        for column in of_a_dataset:
            settings = column.config_of_another_model("majority").settings()
            try:
                reference = study.plan(settings)  # what this baseline cannot run on, no model can
            except UserError as error:
                refusals[column] = error
                notes.append(f"{settings.name('split')} does not apply to {settings.title}: {reason_of(error)}")
                continue
            if not all(fold.validation for fold in reference.folds):
                raise UserError("the benchmark tunes on validation data. Set selection=validation or selection=refit.")
            planners[column] = BenchmarkJobs(study, column, benchmark, reference)
    for columns in (*by_dataset, *zip(*by_dataset, strict=True)):
        if all(column in refusals for column in columns):
            raise refusals[columns[0]]
    _give_subfolders(list(planners.values()))
    return list(planners.values())


def _give_subfolders(planners: Sequence[BenchmarkJobs]) -> None:
    names = [f"{planner.reference.settings.title}_{planner.split}".replace("/", "-") for planner in planners]
    uses = Counter(name.casefold() for name in names)
    for place, (planner, name) in enumerate(zip(planners, names, strict=True), 1):
        if len(planners) > 1:
            planner.subfolder = name if uses[name.casefold()] == 1 else f"{name}_{place}"


def _notes_of(planners: Sequence[BenchmarkJobs]) -> list[str]:
    """Say each once, with its columns unless it holds for all."""
    notes = []
    for note in dict.fromkeys(note for planner in planners for note in planner.notes):
        places = [planner.subfolder for planner in planners if note in planner.notes]
        notes.append(note if len(places) == len(planners) else f"{enumerated(places)}: {note}")
    return notes


def _ranked(
    planners: Sequence[BenchmarkJobs], runs: dict[Job, Run], findings: Findings
) -> dict[BenchmarkJobs, list[Ranking]]:
    """Rank each column that has a score. Its first ranking is its main one."""
    if all(run.summary.shuffled_labels for run in runs.values()):
        planners[0].study.require_success()
    ranked = {}
    for planner in planners:
        own = [run for job, run in runs.items() if job.subfolder == planner.subfolder]
        if not all(run.summary.shuffled_labels for run in own):
            ranked[planner] = rankings(own, findings, tuned="only", baselines=planner.benchmark.baselines)
    return ranked


def _run_checks(study: Study, ranked: dict[BenchmarkJobs, list[Ranking]], runs: dict[Job, Run]) -> dict[Job, Run]:
    jobs = [job for planner, own in ranked.items() for job in checklist_jobs(planner, own[0], runs)]
    if jobs:
        study.terminal.say("\nRuns for the checklist:")
    return study.run(jobs)


def _show_baselines(ranked: dict[BenchmarkJobs, list[Ranking]], terminal: Terminal) -> None:
    terminal.say("\nThe baselines, before any network trains:")
    for group in Comparison.of([own[0] for own in ranked.values()], []).groups:
        if len(ranked) > 1:
            terminal.say(group.title, "bold")
        showing.show_scores(group, terminal)
        if failed := [check.name for check in group.checks if check.status == "failed"]:
            terminal.say(f"These checks fail already: {enumerated(failed)}. The checklist comes at the end.\n", "red")


def _recommended(ranked: dict[BenchmarkJobs, list[Ranking]], findings: Findings) -> Comparison:
    comparison = Comparison.of([ranking for own in ranked.values() for ranking in own], findings.notes)
    for planner, (ranking, *_) in ranked.items():
        group = comparison.group_of(ranking)
        group.recommendation = recommendation(ranking, group.checks)
        if recommended := decide(ranking).use:
            group.final_command = planner.final_command(recommended.row.model)
    if len(ranked) == 1:
        comparison.recommendation = comparison.groups[0].recommendation
        comparison.final_command = comparison.groups[0].final_command
    else:
        of_columns = [
            f"{group.title}. {' '.join(group.recommendation)}" for group in comparison.groups if group.recommendation
        ]
        comparison.recommendation = [*comparison.across_verdicts, *of_columns]
    return comparison


def _publish(comparison: Comparison, study: Study) -> None:
    study.files += exports.save(comparison, study.folder / "comparison")
    study.scores = comparison.main.metrics()
    study.description = main_table_files.markdown(comparison.main, comparison.across_verdicts)
    study.terminal.say()
    showing.show_briefly(comparison, study.terminal)
    study.terminal.say(f"\nReport, with all tests, and with charts, tables and methods beside it: {study.files[0]}")
    if comparison.final_command:
        study.terminal.say("To train the recommended model on all the data:")
        study.terminal.verbatim(f"  {comparison.final_command}")
