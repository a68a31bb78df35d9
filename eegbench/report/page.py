"""The HTML report and its charts. The page holds its own pictures, and loads nothing."""

import base64
import io
import textwrap
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from eegbench.core.text import printable
from eegbench.report import main_table_files, methods, tables, words
from eegbench.report.commands import commands
from eegbench.report.comparison import Comparison, Group
from eegbench.report.data_description import describe_data
from eegbench.report.pictures import canvas, scores
from eegbench.report.pictures.design import study_design
from eegbench.report.words import axis, title
from eegbench.runs.run import Run

_MOST_ROWS_DRAWN = 30
_MOST_PAIRS_DRAWN = 21
_TITLE_SIGNS = 52  # in a line


def charts(group: Group) -> dict[str, bytes]:
    """Return the group's charts by their file names, each as PNG and as PDF."""
    run = group.reference
    ranked = group.models.head(len(group.ranking.ranked))
    with canvas.drawing():
        shown = ranked if len(ranked) else group.models
        leading = shown.head(_MOST_ROWS_DRAWN)
        figures = {"scores": scores.model_scores(leading, group.subjects, group.metric, group.without_eeg)}
        if len(pairs := group.pairs.head(_MOST_PAIRS_DRAWN)):
            figures["paired_differences"] = scores.paired_differences(group.subjects, pairs, group.metric)
        for each in figures.values():  # so that a chart of simulated data says so wherever it goes
            each.suptitle(textwrap.fill(printable(group.title), _TITLE_SIGNS), fontsize=9, fontweight="bold")
        _say_if_cut(figures["scores"], len(shown))
        if run.design:
            figures["design"] = study_design(run.trials, run.classes, run.design.order_assumed)
        return _rendered(figures)


def main_chart(comparison: Comparison) -> dict[str, bytes]:
    """Likewise for the main table, if there is one."""
    table = comparison.main
    panels = []
    for column, heading in zip(table.columns, table.headings, strict=True):
        ranking = column.ranking
        estimates = {label: result.estimates[ranking.metric] for label, result in column.results.items()}
        cue = comparison.group_of(ranking).without_eeg
        panel = scores.Panel(
            title=f"{heading.dataset}\n{heading.protocol}",
            metric=ranking.metric,
            means={label: (own.mean, own.low, own.high) for label, own in estimates.items()},
            transductive={label for label, result in column.results.items() if result.row.transductive},
            chance=ranking.ranked[0].chance(ranking.metric),
            without_eeg=cue[1] if cue else None,
        )
        panels.append(panel)
    if not panels:
        return {}
    with canvas.drawing():
        figure = scores.side_by_side(list(table.rows)[:_MOST_ROWS_DRAWN], panels)
        _say_if_cut(figure, len(table.rows))
        return _rendered({"main_chart": figure})


def _say_if_cut(figure: Figure, rows: int) -> None:
    if rows > _MOST_ROWS_DRAWN:
        figure.supylabel(f"the first {_MOST_ROWS_DRAWN} of the table's {rows} rows", fontsize=8)


def _rendered(figures: dict[str, Figure]) -> dict[str, bytes]:
    files = {}
    for name, figure in figures.items():
        for suffix in ("png", "pdf"):
            buffer = io.BytesIO()
            canvas.save(figure, buffer, pdf=suffix == "pdf")
            figure.set_layout_engine("none")  # the PDF keeps the PNG's layout, which takes as long as drawing
            files[f"{name}.{suffix}"] = buffer.getvalue()
    return files


def _embedded(picture: bytes | Path) -> str:
    content = picture if isinstance(picture, bytes) else picture.read_bytes()
    return "data:image/png;base64," + base64.b64encode(content).decode()


def _pictures(run: Run) -> list[tuple[Path, str]]:
    return [(path, canvas.instead_of(path)) for path in sorted((run.folder / "pictures").glob("*.png"))]


def render(comparison: Comparison, drawn: list[dict[str, bytes]], main: dict[str, bytes]) -> str:
    """`drawn` has the `charts` of each group, and `main` the `main_chart`."""
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    environment.filters |= {"embedded": _embedded, "figure": words.figure}
    helpers = {
        "tables": tables,
        "methods": methods,
        "commands": commands,
        "describe_data": describe_data,
        "caption": main_table_files.caption,
        "title": title,
        "axis": axis,
        "pictures": _pictures,
    }
    return environment.get_template("page.html").render(comparison=comparison, drawn=drawn, main_chart=main, **helpers)
