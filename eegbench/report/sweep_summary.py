"""The tables with which a sweep ends."""

from contextlib import suppress
from dataclasses import dataclass, field
from math import inf, isclose
from pathlib import Path

from eegbench.comparison.conditions import alike, split_name
from eegbench.comparison.rows import Role, Row, names_of, rows_of, telling_keys, usual_metric
from eegbench.comparison.scored import ScoredRuns
from eegbench.core.errors import Findings, UserError
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted, natural_key
from eegbench.report import exports, main_table_files, paper_grid, tables
from eegbench.report.comparison import compare
from eegbench.report.words import (
    amount,
    describe_evidence,
    figure,
    heading,
    title,
    with_deviation,
    without_empty_columns,
)
from eegbench.runs import naming
from eegbench.runs.run import Run, run_folders
from eegbench.tasks.scores import SCORES

_TUNED = (
    "A tuned row takes, in each fold, the job that this fold's own validation data prefers. "
    "Report it, not the best job: picking that by its test score inflates it."
)
_SEEDS = "The last rows average the seeds. ± is over subjects; the seed deviation is that of the mean over seeds."


def refusal_file(job: Path, sweep: str) -> Path:
    return job / f"refused_{sweep}.txt"


@dataclass
class SweepEnd:
    """The exit status, and what the sweep's own run in MLflow gets."""

    status: int = 1
    files: list[Path] = field(default_factory=list)
    scores: dict[str, float] = field(default_factory=dict)
    description: str = ""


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
    telling = telling_keys(runs, settings)
    return dict(zip(runs, names_of(runs, settings, telling), strict=True))


def _job(path: Path, folder: Path) -> str:
    return str(path.resolve().relative_to(folder.resolve()))


def _state(run: Run) -> dict[str, str]:
    summary = run.summary
    marks = [summary.status, *run.marks] if summary.status in ("failed", "interrupted") else run.marks
    return {"marks": ", ".join(marks), "folds": "" if run.complete else f"{summary.folds_done}/{summary.folds_total}"}


def _show_jobs(
    folder: Path, names: dict[Run, str], refusals: list[Path], metric: str, terminal: Terminal
) -> dict[str, float]:
    """Show each job, and then each row that joins some: over seeds, or tuned. Return those rows' scores for MLflow."""
    jobs = {}
    for run, name in names.items():
        validation = figure(run.summary.validation(metric), metric) if run.summary.final else ""
        jobs[run] = {"job": _job(run.folder, folder), "settings": name, **_state(run), "validation": validation}
    joined = []
    scores = {}
    notes = []
    groups = alike([run for run in names if run.summary.test_samples], Findings())
    for group in groups:
        place = f"{group[0].title} {split_name(group)}/" if len(groups) > 1 else ""
        scored_runs = ScoredRuns(group, metric=metric)
        for run in group:
            jobs[run] |= _cells(Row.of(run), scored_runs, metric)
        if scored_runs.evidence and len(group) > 1:
            notes.append(describe_evidence(scored_runs.evidence))
        rows = rows_of(group, Findings(), metric, tuned="also")
        rows = [row for row in rows if row.role not in (Role.TRIED, Role.PROBE)]
        if not any(row.among or len(row.seeds) > 1 for row in rows):
            continue
        for row in rows:
            joined.append({"settings": place + row.name, **_state(row.run), **_cells(row, scored_runs, metric)})
            scores[f"{place}{row.name}/{metric}"] = float(row.run.task.means(scored_runs.subjects(row))[metric])
            if row.among:
                notes.append(_TUNED)
            if len(row.seeds) > 1:
                notes.append(_SEEDS)

    lines = list(jobs.values())
    for file in refusals:
        words = file.read_text(encoding="utf-8").partition("\n")[0]
        lines.append({"job": _job(file.parent, folder), "settings": words, "marks": "refused"})
    lines.sort(key=lambda cells: natural_key(cells["job"]))

    if len({cells["stretch"] for cells in lines if "stretch" in cells}) == 1:  # the note on the evidence gives it
        for cells in lines + joined:
            cells.pop("stretch", None)
    of_scores = ["validation", title(metric), "seed deviation", "own samples", "whole trial", "chance"]
    columns = {name: name for name in ("job", "settings", "marks", "folds", "stretch")}
    columns |= {name: heading(name, metric) for name in of_scores}
    body = [[cells.get(name, "") for name in columns] for cells in lines + joined]
    header, body, left = without_empty_columns(list(columns.values()), body, left=3)
    terminal.say(f"\nAll jobs, in {folder}", "bold")
    terminal.table(header, body, left=left, footer=len(joined))
    for text in dict.fromkeys(notes):
        terminal.say(text)
    return scores


def _cells(row: Row, scored_runs: ScoredRuns, metric: str) -> dict[str, str]:
    subjects = scored_runs.subjects(row)
    mean = row.run.task.means(subjects)
    over_seeds = scored_runs.seed_deviations(row)
    pools = not isclose(mean["own_seconds"], mean["decision_seconds"])
    return {
        "stretch": f"{mean['decision_seconds']:.3g} s",
        "validation": figure(mean["validation"], metric),
        title(metric): with_deviation(mean[metric], subjects[metric].std(ddof=0), metric),
        "seed deviation": figure(over_seeds[metric], metric) if over_seeds else "",
        "own samples": figure(mean[f"own_{metric}"], metric) if pools else "",
        "whole trial": figure(mean[f"trial_{metric}"], metric),
        "chance": figure(mean[SCORES[metric].chance], metric),
    }
