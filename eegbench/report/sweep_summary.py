"""The tables with which a sweep ends."""

from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

import pandas as pd

from eegbench.comparison.conditions import alike
from eegbench.comparison.rows import Row, rows_of, usual_metric
from eegbench.comparison.scored import ScoredRuns
from eegbench.core.errors import Findings, UserError
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted, natural_key
from eegbench.report import exports, main_table_files, paper_grid, tables
from eegbench.report.comparison import compare
from eegbench.report.words import amount, describe_evidence, figure, heading, title, with_deviation
from eegbench.runs import naming
from eegbench.runs.run import Run, run_folders
from eegbench.tasks.registry import Task
from eegbench.tasks.scores import SCORES

_SCORES = 6  # columns


def refusal_file(job: Path, sweep: str) -> Path:
    return job / f"refused_{sweep}.txt"


@dataclass
class SweepEnd:
    """The exit status, and what the sweep's own run in MLflow gets."""

    status: int = 1
    files: list[Path] = field(default_factory=list)
    scores: dict[str, float] = field(default_factory=dict)
    description: str = ""
    metric: str = "accuracy"


def job_line(run: Run) -> str:
    summary = run.summary
    metric = run.settings.metric
    validation = summary.validation(metric)
    parts = [] if validation is None else [f"{amount(validation, metric)} on validation data"]
    if not summary.final:
        parts.append(f"{amount(summary.score(metric), metric)} on test data")
    reused = f" ({counted(summary.folds_reused, 'fold')} reused)" if summary.folds_reused else ""
    return (", ".join(parts) or "trained") + reused


def objective(run: Run, metric: str) -> float:
    """Return what a search maximises: the validation score, or minus the validation error."""
    validation = run.summary.validation(metric)
    return -inf if validation is None else SCORES[metric].sign * validation


def finish_sweep(folder: Path, sweep: str, terminal: Terminal, *, search: bool, report: bool) -> SweepEnd:
    """Show every job, and write a comparison if `report` asks for one."""
    runs = _runs_of(folder, sweep)
    refusals = list(folder.glob(f"**/{refusal_file(folder, sweep).name}"))
    end = SweepEnd()
    if not runs and not refusals:
        return end
    metric = usual_metric(runs) if runs else "accuracy"
    end.metric = metric
    names = _names(runs)
    end.scores = _show_jobs(folder, names, refusals, metric, terminal)

    sound = [run for run in runs if run.summary.status in ("complete", "partial")]
    complete = [run for run in runs if run.complete and not run.summary.final]
    if search and sound:
        best = max(sound, key=lambda run: objective(run, metric))
        validation = amount(best.summary.validation(metric), metric)
        terminal.say(f"Best on validation: job {_job(best.folder, folder)}, {names[best]} ({validation}).", "bold")
    elif sound and not any(run.complete for run in runs):
        terminal.say("Each job ran some folds. Run the command without -m and folds to assemble them.")
    if report and len(complete) > 1:
        _compare(complete, folder, terminal, end)
    if report:
        for grid in paper_grid.grids([run for run in sound if not run.summary.final]):
            end.files += paper_grid.publish(grid, folder, terminal)

    if search and sound:  # it expects some of its trials to diverge or be refused
        end.status = 0
    elif refusals:
        end.status = 2
    elif len(sound) == len(runs):
        end.status = 0
    return end


def _compare(runs: list[Run], folder: Path, terminal: Terminal, end: SweepEnd) -> None:
    references = _whole_models(runs)
    writes = runs[0].settings.pictures
    if not writes and not references:
        return
    comparison = compare(runs, tuned="also", references=references)
    for group in comparison.groups:
        if "reference" in group.models:
            terminal.say(f"\nAblation on {group.title}", "bold")
            header, rows, left = tables.contrasts(group)
            terminal.table(header, rows, left=left)
    if comparison.main.columns:
        end.description = main_table_files.markdown(comparison.main, comparison.across_verdicts)
    if writes:
        end.files += exports.save(comparison, folder / "comparison")
        terminal.say(f"Tests and pictures: {end.files[0]}")


def _whole_models(runs: list[Run]) -> list[Run]:
    """In a sweep over `ablation`, return the runs without one or, if there are none, those with the first."""
    sound = [run for run in runs if not (run.summary.leaky or run.summary.shuffled_labels)]
    ablations = list(dict.fromkeys(run.settings.ablation for run in sound))
    if len(ablations) < 2:
        return []
    reference = None if None in ablations else ablations[0]
    return [run for run in sound if run.settings.ablation == reference]


def _runs_of(folder: Path, sweep: str) -> list[Run]:
    runs = []
    for path in run_folders(folder):
        with suppress(UserError):  # it is unfinished, or a damaged run of an earlier command in this folder
            runs.append(Run(path))
    return sorted((run for run in runs if run.summary.sweep == sweep), key=lambda run: natural_key(str(run.folder)))


def _names(runs: list[Run]) -> dict[Run, str]:
    hidden = ("published", "output_dir")
    settings = [{key: value for key, value in naming.flat(run.config).items() if key not in hidden} for run in runs]
    at_once = {run.settings.model.name for run in runs if run.model_traits.at_once}
    names = naming.names(settings, [run.summary.overrides for run in runs], at_once)
    return dict(zip(runs, names, strict=True))


def _job(path: Path, folder: Path) -> str:
    return str(path.resolve().relative_to(folder.resolve()))


def _state(run: Run) -> list[str]:
    summary = run.summary
    marks = [summary.status, *run.marks] if summary.status in ("failed", "interrupted") else run.marks
    return [", ".join(marks), f"{summary.folds_done}/{summary.folds_total}"]


def _show_jobs(
    folder: Path, names: dict[Run, str], refusals: list[Path], metric: str, terminal: Terminal
) -> dict[str, float]:
    """Return the scores of the tuned rows, by their names in MLflow."""
    tuned_scores = {}
    no_scores = ["-"] * _SCORES
    scores = {
        run: [figure(run.summary.validation(metric), metric), *no_scores[1:]] for run in names if run.summary.final
    }
    tuned = []
    evidence = []
    groups = alike([run for run in names if run.summary.test_samples], Findings())
    for group in groups:
        place = f"{group[0].title} {group[0].settings.split.name}/" if len(groups) > 1 else ""
        scored_runs = ScoredRuns(group, metric=metric)
        scores |= {run: _cells(scored_runs.subjects(Row.of(run)), metric, run.task) for run in group}
        for row in rows_of(group, Findings(), metric, tuned="also"):
            if row.among:
                subjects = scored_runs.subjects(row)
                tuned.append(["", place + row.name, *_state(row.run), *_cells(subjects, metric, row.run.task)])
                tuned_scores[f"{place}{row.name}/{metric}"] = float(row.run.task.means(subjects)[metric])
        if scored_runs.evidence and len(group) > 1:
            evidence.append(describe_evidence(scored_runs.evidence))

    jobs = [[_job(run.folder, folder), name, *_state(run), *scores.get(run, no_scores)] for run, name in names.items()]
    for file in refusals:
        words = file.read_text(encoding="utf-8").partition("\n")[0]
        jobs.append([_job(file.parent, folder), words, "refused", "-", *no_scores])
    jobs.sort(key=lambda cells: natural_key(cells[0]))

    terminal.say(f"\nAll jobs, in {folder}", "bold")
    header = ["job", "settings", "marks", "folds", heading("validation", metric), "stretch"]
    header += [heading(name, metric) for name in (title(metric), "own samples", "whole trial", "chance")]
    terminal.table(header, jobs + tuned, left=3, footer=len(tuned))
    for text in dict.fromkeys(evidence):
        terminal.say(text, "dim")
    if tuned:
        terminal.say(
            "A tuned row takes, in each fold, the job that this fold's own validation data prefers. "
            "Report it, not the best job: picking that by its test score inflates it."
        )
    return tuned_scores


def _cells(subjects: pd.DataFrame, metric: str, task: Task) -> list[str]:
    mean = task.means(subjects)
    return [
        figure(mean["validation"], metric),
        f"{mean['decision_seconds']:.3g} s",
        with_deviation(mean[metric], subjects[metric].std(ddof=0), metric),
        *(figure(mean[name], metric) for name in (f"own_{metric}", f"trial_{metric}", SCORES[metric].chance)),
    ]
