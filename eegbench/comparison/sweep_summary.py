"""The one table with which a sweep ends."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from eegbench.comparison import exports, paper_grid
from eegbench.comparison.conditions import alike
from eegbench.comparison.groups import compare
from eegbench.comparison.rows import Field, usual_metric
from eegbench.errors import Findings, UserError
from eegbench.results import naming
from eegbench.results.run import Run, run_folders
from eegbench.results.scores import CHANCE, TITLES, means
from eegbench.terminal import Terminal, percent
from eegbench.text import natural_key

_SCORES = 6  # columns


def refusal_file(job: Path, sweep: str) -> Path:
    return job / f"refused_{sweep}.txt"


def finish_sweep(folder: Path, sweep: str, terminal: Terminal, *, search: bool, report: bool) -> tuple[int, list[Path]]:
    """Show every job. Return the exit status, and the files of the comparison if `report` asks for one."""
    finished = []
    for path in run_folders(folder):
        with suppress(UserError):  # it is unfinished, or a damaged run of an earlier command in this folder
            finished.append(Run(path))
    runs = sorted((run for run in finished if run.summary.sweep == sweep), key=lambda run: natural_key(str(run.folder)))
    refusals = list(folder.glob(f"**/{refusal_file(folder, sweep).name}"))
    if not runs and not refusals:
        return 1, []
    metric = usual_metric(runs) if runs else "accuracy"
    rows = _show_jobs(folder, runs, refusals, metric, terminal)

    sound = [run for run in runs if run.summary.status in ("complete", "partial")]
    complete, files = [run for run in runs if run.complete], []
    if search and sound:
        job, settings, _, _, validation, *_ = rows[max(sound, key=lambda run: run.summary.validation(metric) or 0)]
        terminal.say(f"Best on validation: job {job}, {settings} ({validation}%).", "bold")
    elif report and len(complete) > 1 and complete[0].config["pictures"]:
        files = exports.save(compare(complete, tuned="also"), folder / "comparison")
        terminal.say(f"Tests and pictures: {files[0]}")
    elif sound and not complete:
        terminal.say("Each job ran some folds. Run the command without -m and folds to assemble them.")
    for grid in paper_grid.grids(sound) if report else ():
        files += paper_grid.publish(grid, folder, terminal)
    if search and sound:  # it expects some of its trials to diverge or be refused
        return 0, files
    return 2 if refusals else int(len(sound) < len(runs)), files


def _show_jobs(
    folder: Path, runs: list[Run], refusals: list[Path], metric: str, terminal: Terminal
) -> dict[Run, list[str]]:
    def job(path: Path) -> str:
        return str(path.resolve().relative_to(folder.resolve()))

    def described(run: Run) -> list[str]:
        summary = run.summary
        state = [summary.status] * (summary.status in ("failed", "interrupted")) + run.marks
        return [", ".join(state), f"{summary.folds_done}/{summary.folds_total}"]

    scored = [run for run in runs if run.summary.folds_done]
    fields = [Field(group, Findings(), None, metric, "also") for group in alike(scored, Findings())]
    cells = {run: _cells(field.subjects(run), metric) for field in fields for run in field.runs}
    shown = [{k: v for k, v in naming.flat(run.config).items() if k not in ("published", "output_dir")} for run in runs]
    rows = {
        run: [job(run.folder), name, *described(run), *cells.get(run, "-" * _SCORES)]
        for run, name in zip(runs, naming.names(shown, [run.summary.overrides for run in runs]), strict=True)
    }
    refused = [
        [job(file.parent), file.read_text(encoding="utf-8").partition("\n")[0], "refused", *"-" * (_SCORES + 1)]
        for file in refusals
    ]
    tuned = [
        ["", row.name, *described(row.runs[0]), *_cells(field.subjects(row), metric)]
        for field in fields
        for row in field.rows
        if row.among
    ]
    terminal.say(f"\nAll jobs, in {folder}", "bold")
    header = ["job", "settings", "marks", "folds", "validation %", "stretch", f"{TITLES[metric]} %"]
    jobs = sorted([*rows.values(), *refused], key=lambda row: natural_key(row[0]))
    terminal.table([*header, "own samples %", "whole trial %", "chance %"], jobs + tuned, left=3, footer=len(tuned))
    for text in dict.fromkeys(str(field.evidence) for field in fields if field.evidence and len(field.runs) > 1):
        terminal.say(text, "dim")
    if tuned:
        terminal.say(
            "A tuned row takes, in each fold, the job that this fold's own validation data prefers. "
            "Report it, not the best job: picking that by its test score inflates it."
        )
    return rows


def _cells(subjects: pd.DataFrame, metric: str) -> list[str]:
    mean = means(subjects)
    return [
        percent(mean["validation"]),
        f"{mean['decision_seconds']:.3g} s",
        f"{percent(mean[metric])} ± {percent(subjects[metric].std(ddof=0))}",
        *(percent(mean[name]) for name in ("own_accuracy", "trial_accuracy", CHANCE[metric])),
    ]
