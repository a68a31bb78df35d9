"""A sweep of a table preset, laid out as its paper's table, with the measured figures beside the published."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from eegbench.comparison.conditions import alike
from eegbench.comparison.rows import Role, rows_of, usual_metric
from eegbench.comparison.scored import ScoredRuns
from eegbench.core.errors import Findings
from eegbench.core.storage import write_text
from eegbench.core.terminal import Terminal, percent
from eegbench.report import markup
from eegbench.report.papers.tables import ACROSS_SUBJECTS, PaperTable, paper_tables
from eegbench.report.words import Table
from eegbench.runs.run import Run


@dataclass(frozen=True)
class Grid:
    name: str
    title: str
    table: Table
    notes: list[str]


def grids(runs: Sequence[Run]) -> list[Grid]:
    """Return a grid for each paper's table in which runs stand. Controls and leaky runs stand in none."""
    placed: dict[str, dict[tuple[str, str], list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        published = run.settings.published or {}
        if published.get("column") and not run.summary.leaky and not run.summary.shuffled_labels:
            placed[published["table"]][published["row"], published["column"]].append(run)
    return [_grid(name, paper_tables()[name], cells) for name, cells in placed.items()]


def _grid(name: str, paper: PaperTable, cells: dict[tuple[str, str], list[Run]]) -> Grid:
    runs = [run for members in cells.values() for run in members]
    ran = dict.fromkeys(row for row, _ in cells)
    rows = [row for row in paper.rows if row in ran] + [row for row in ran if row not in paper.rows]
    columns = []  # each with whether it is of the F1
    for column in paper.columns:
        if any(column == own for _, own in cells):
            columns += [(column, False), (column, True)] if paper.has_f1 else [(column, False)]
    measured = {place: _measured(members) for place, members in cells.items()}
    simulated = any(run.summary.simulated for run in runs)
    lines = {"simulated" if simulated else "measured": ("own_accuracy", "positive_f1")}
    if any(run.summary.peek_gap is not None for run in runs):
        lines["its best test epoch"] = ("peek_accuracy", "")

    body = []
    for row in rows:
        body.append([row, "published", *(paper.figure(row, column, f1=f1) or "-" for column, f1 in columns)])
        for label, (accuracy, f1_score) in lines.items():
            figures = [_cell(measured.get((row, column), []), f1_score if f1 else accuracy) for column, f1 in columns]
            body.append(["", label, *figures])
    header = ["", "", *(f"{column} F1" if f1 else column for column, f1 in columns)]
    marks = ", ".join(dict.fromkeys(mark for run in runs for mark in run.marks))
    title = f"{paper.source}: accuracy in %, mean ± deviation over subjects"
    if marks:
        title += f" ({marks})"
    return Grid(name, title, (header, body, 2), _notes(paper, runs, measured, simulated))


def _measured(runs: list[Run]) -> list[pd.DataFrame]:
    """Return a cell's scores by subject. Seeds are averaged, and each fold's validation data chooses among settings."""
    tables = []
    for group in alike(runs, Findings()):
        scored_runs = ScoredRuns(group)
        rows = rows_of(group, Findings(), usual_metric(group), tuned="also")
        tables += [scored_runs.subjects(row) for row in rows if row.role is not Role.TRIED]
    return tables


def _cell(measured: list[pd.DataFrame], score: str) -> str:
    found = [subjects[score].dropna() for subjects in measured if score in subjects]
    return " / ".join(f"{percent(each.mean())} ± {percent(each.std(ddof=0))}" for each in found if len(each)) or "-"


def _notes(
    paper: PaperTable, runs: list[Run], measured: dict[tuple[str, str], list[pd.DataFrame]], simulated: bool
) -> list[str]:
    places = [run.settings.published for run in runs if run.settings.published]
    changed = dict.fromkeys(word for place in places for word in place["changed"])
    settings = {(run.summary.key, run.settings.seed) for run in runs}
    notes = {
        "The files are simulated, so this is a rehearsal: nothing here can be set against the paper.": simulated,
        "The paper's model was reported at its best test epoch, so set it against that line, which is no result.": (
            any(place["best_test_epoch"] for place in places)
        ),
        f"F1 is that of the class {runs[0].positive_class}.": paper.has_f1,
        "Where a cell has several settings, each fold takes the one that its validation data prefers.": (
            len(settings) > len(measured) * len({seed for _, seed in settings})
        ),
        "Figures divided by / are of runs that cannot be merged; see the jobs.": max(map(len, measured.values())) > 1,
        f"The figures of {' and '.join(paper.reimplemented)} are from this paper's own reimplementation.": any(
            row in paper.reimplemented for row, _ in measured
        ),
        ACROSS_SUBJECTS: paper.across_subjects,
        f"These runs depart from the preset: {' '.join(changed)}": bool(changed),
    }
    sentences = [text for text, applies in notes.items() if applies]
    return [*sentences, "How the protocols differ:", *paper.differences] if paper.differences else sentences


def publish(grid: Grid, folder: Path, terminal: Terminal) -> list[Path]:
    """Show a grid, and write it as Markdown and LaTeX."""
    header, rows, left = grid.table
    terminal.say(f"\n{grid.title}", "bold")
    terminal.table(header, rows, left=left)
    for note in grid.notes:
        terminal.say(note)
    files = [folder / f"table_{grid.name}.{suffix}" for suffix in ("md", "tex")]
    blocks = [f"## {grid.title}", markup.markdown_table(*grid.table), *map(markup.markdown_text, grid.notes)]
    write_text(files[0], "\n\n".join(blocks) + "\n")
    write_text(
        files[1],
        f"{markup.LATEX_NEEDS}\n{markup.latex_float(' '.join([f'{grid.title}.', *grid.notes]), [grid.table])}",
    )
    terminal.say(f"As Markdown, with LaTeX beside it: {files[0]}", "dim")
    return files
