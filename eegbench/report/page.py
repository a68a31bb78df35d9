"""The HTML report and its charts. The page holds its own pictures, and loads nothing."""

import base64
import io
import textwrap
from pathlib import Path

import jinja2

from eegbench.pictures import canvas, scores
from eegbench.pictures.design import study_design
from eegbench.report import methods, tables
from eegbench.report.commands import commands
from eegbench.report.comparison import Comparison, Group
from eegbench.report.data_description import describe_data
from eegbench.results.run import Run
from eegbench.results.scores import TITLES
from eegbench.terminal import percent
from eegbench.text import printable

_MOST_PAIRS_DRAWN = 21
_TITLE_SIGNS = 52  # in a line


def charts(group: Group) -> dict[str, bytes]:
    """Return the group's charts by their file names, each as PNG and as PDF."""
    found = {}
    run = group.reference
    ranked = group.models[~group.models["control"]]
    with canvas.drawing():
        shown = ranked if len(ranked) else group.models
        figures = {"scores": scores.model_scores(shown, group.subjects, group.metric, group.without_eeg)}
        if len(pairs := group.pairs.head(_MOST_PAIRS_DRAWN)):
            figures["paired_differences"] = scores.paired_differences(group.subjects, pairs, TITLES[group.metric])
        for figure in figures.values():  # so that a chart of simulated data says so wherever it goes
            figure.suptitle(textwrap.fill(printable(group.title), _TITLE_SIGNS), fontsize=9, fontweight="bold")
        if run.design:
            figures["design"] = study_design(run.trials, run.classes, run.design.order_assumed)
        for name, figure in figures.items():
            for suffix in ("png", "pdf"):
                buffer = io.BytesIO()
                canvas.save(figure, buffer, pdf=suffix == "pdf")
                found[f"{name}.{suffix}"] = buffer.getvalue()
    return found


def _embedded(picture: bytes | Path) -> str:
    content = picture if isinstance(picture, bytes) else picture.read_bytes()
    return "data:image/png;base64," + base64.b64encode(content).decode()


def _pictures(run: Run) -> list[tuple[Path, str]]:
    return [(path, canvas.instead_of(path)) for path in sorted((run.folder / "pictures").glob("*.png"))]


def render(comparison: Comparison, drawn: list[dict[str, bytes]]) -> str:
    """`drawn` has the `charts` of each group."""
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    environment.filters |= {"embedded": _embedded, "percent": percent}
    helpers = {
        "tables": tables,
        "methods": methods,
        "commands": commands,
        "describe_data": describe_data,
        "titles": TITLES,
        "pictures": _pictures,
    }
    return environment.get_template("page.html").render(comparison=comparison, drawn=drawn, **helpers)
