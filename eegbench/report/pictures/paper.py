"""Figures of a column's width, without a title. Shapes repeat what colours say, so that they also print in grey."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from threadpoolctl import threadpool_limits

from eegbench.core.text import natural_key, printable
from eegbench.features.layout import Layout
from eegbench.report import words
from eegbench.report.pictures.canvas import COLOURS, GREY, short
from eegbench.report.pictures.predictions import MOST_SUBJECTS, draw_confusion, draw_subjects

POINTS = 8
_SMALL = 6  # points, where there are many classes
MOST_SERIES = 7  # as many as there are clear colours
_WIDTH = 3.5  # inches
_SIGNS = 48  # of a legend, in that width
_MARKERS = "os^DvPX"
_MOST_TICKS = 32
_LOGARITHMIC = 10  # the ratio of the largest value to the smallest, from which an axis is


def _column(height: float) -> Figure:
    return Figure((_WIDTH, height), layout="compressed")


def mark(figure: Figure, text: str) -> None:
    """Write a word along the right edge, in room that is kept free for it."""
    figure.set_layout_engine("compressed", rect=(0, 0, 0.96, 1))
    figure.text(1, 0.5, text, rotation=90, ha="right", va="center", color=GREY, fontsize=POINTS - 1)


def _style(index: int) -> dict[str, Any]:
    """Beyond `MOST_SERIES`, colours and shapes pair up anew."""
    turn, place = divmod(index, MOST_SERIES)
    return {"color": COLOURS[place], "marker": _MARKERS[(place + turn) % MOST_SERIES]}


def _legend(figure: Figure, axes: Axes) -> None:
    """Put it below, in room that is added for it. Long names are wrapped, since they differ at their ends."""
    keys, names = axes.get_legend_handles_labels()
    labels = [textwrap.fill(printable(name).strip(), _SIGNS) for name in names]
    across = max(1, min(4, (_SIGNS + 6) // (max(map(len, labels)) + 6)))
    lines = -(-sum(label.count("\n") + 1 for label in labels) // across)
    figure.set_figheight(figure.get_figheight() + 0.16 * lines)
    figure.legend(keys, labels, loc="outside lower center", ncols=across, columnspacing=1, handletextpad=0.4)


def swept_line(lines: Mapping[str, pd.DataFrame], setting: str, metric: str, chance: float) -> Figure:
    """Each line has the columns `mean`, `low` and `high`, by the setting's value."""
    figure = _column(2.2)
    axes = figure.subplots()
    scale = words.factor(metric)
    for index, (name, unscaled) in enumerate(lines.items()):
        line = scale * unscaled
        style = _style(index)
        axes.fill_between(line.index, line["low"], line["high"], color=style["color"], alpha=0.15, linewidth=0)
        # Matplotlib's legend would skip a name that starts with an underscore.
        axes.plot(line["mean"], label=f" {name}", markersize=4, linewidth=1.2, **style)
    axes.axhline(scale * chance, color=GREY, linestyle="--", linewidth=1, label="chance")
    values = sorted({value for line in lines.values() for value in line.index})
    smallest = min(abs(value) for value in values if value)
    if values[-1] >= _LOGARITHMIC * smallest and np.median(values) < np.mean(values):
        axes.set_xscale("symlog", linthresh=smallest)  # unlike "log", it has a place for 0
        axes.minorticks_off()
        axes.autoscale(axis="x")
    axes.set(xlabel=short(setting, _SIGNS), ylabel=words.axis(metric))
    _tick_at(axes, values)
    _legend(figure, axes)
    return figure


def _tick_at(axes: Axes, values: Sequence[float]) -> None:
    """Give every value a tick, and a label if there is room beside the last one."""
    places = axes.xaxis.get_transform().transform(values)
    in_signs = 40 * (places - places[0]) / np.ptp(places)
    labels = []
    free_from = -np.inf
    for value, place in zip(values, in_signs, strict=True):
        label = f"{value:.0f}" if value == round(value) else f"{value:.3g}"
        fits = place - len(label) / 2 >= free_from
        labels.append(label if fits else "")
        if fits:
            free_from = place + len(label) / 2 + 1
    axes.set_xticks(values, labels)


def by_subject(scores: pd.DataFrame, chance: pd.Series, metric: str) -> Figure:
    """`scores` has a row for each subject and a column for each model."""
    figure = _column(2.3)
    axes = figure.subplots()
    scale = words.factor(metric)
    places = np.arange(len(scores))
    shifts = np.linspace(-0.4, 0.4, scores.shape[1] + 2)[1:-1]
    size = 4 if len(scores) <= 16 else 2.8
    for index, name in enumerate(scores):
        axes.plot(
            places + shifts[index], scale * scores[name], ls="", ms=size, mew=0, label=f" {name}", **_style(index)
        )
    axes.hlines(scale * chance[scores.index], places - 0.5, places + 0.5, GREY, linewidth=1, label="chance", zorder=1)
    for place in places[1::2]:
        axes.axvspan(place - 0.5, place + 0.5, color="0.94", linewidth=0, zorder=0)
    every = -(-len(scores) // _MOST_TICKS)
    labels = [short(name, 12) for name in scores.index[::every]]
    is_crowded = len(labels) * (max(map(len, labels)) + 0.5) > 44
    axes.set_xticks(places[::every], labels, rotation=90 * is_crowded, fontsize=POINTS - is_crowded)
    axes.set(xlabel="subject", ylabel=words.axis(metric), xlim=(-0.5, len(scores) - 0.5))
    _legend(figure, axes)
    return figure


def confusion(predictions: pd.DataFrame, classes: Sequence[str]) -> Figure:
    figure = _column(min(1.5 + 0.3 * len(classes), 3.2))
    axes = figure.subplots()
    cell = "{share:.1f}" if len(classes) <= 5 else "{share:.0f}"
    draw_confusion(axes, predictions, classes, cell if len(classes) <= 10 else "", POINTS)
    if not axes.texts:
        axes.tick_params(labelsize=_SMALL)
        axes.tick_params("x", labelrotation=90)
        figure.colorbar(axes.images[0], ax=axes, shrink=0.7, label="%")
    return figure


def predicted_against_true(predictions: pd.DataFrame, rating: str) -> Figure:
    subjects = min(predictions["subject"].nunique(), MOST_SUBJECTS)
    across = min(subjects, 4 if subjects <= 20 else 6)
    lines = -(-subjects // across)
    figure = _column(0.6 + lines * (0.2 + min(2.4 / across, 1.5)))
    grid = figure.subplots(lines, across, sharex=True, sharey=True, squeeze=False)
    draw_subjects(grid, predictions)
    for axis in (grid[0, 0].xaxis, grid[0, 0].yaxis):
        axis.set_major_locator(MaxNLocator(4 if across < 6 else 2, steps=[1, 2, 5, 10]))
    figure.supxlabel(f"true {short(rating)}", fontsize=POINTS)
    figure.supylabel("predicted", fontsize=POINTS)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, columnspacing=1)
    return figure


def tsne(table: pd.DataFrame, layout: Layout, perplexity: float) -> Figure:
    """Draw one map of a representation.csv twice: by class or rating, and by subject if there are several."""
    from sklearn.manifold import TSNE

    components = table.filter(like="pc_").to_numpy(float)
    start = "pca" if components.shape[1] > 1 else "random"
    with threadpool_limits(1):  # on a busy machine, several threads take ten times as long
        mapping = TSNE(perplexity=perplexity, init=start, random_state=0, max_iter=500)
        points = mapping.fit_transform(components / components.std())
    table = table[["role", "subject", "label"]].assign(x=points[:, 0], y=points[:, 1])

    subjects = sorted(set(table["subject"]), key=natural_key)
    panels = 2 if len(subjects) > 1 else 1
    figure = _column(0.3 + 1.9 * panels)
    first, *second = figure.subplots(panels, squeeze=False)[:, 0]
    if layout.task == "regression":
        _by_rating(first, table, layout.classes[0])
    else:
        _by_name(first, table, "label", layout.classes, "class")
    for axes in second:
        _by_name(axes, table, "subject", subjects, "subject")
    for axes in (first, *second):
        axes.set(xticks=[], yticks=[])
        axes.spines[:].set(visible=True, color=GREY, linewidth=0.5)
    keys = [Line2D([], [], color=GREY, marker="o", ls="", ms=4, fillstyle=style) for style in ("full", "none")]
    figure.legend(keys, ["test", "training"], loc="outside lower center", ncols=2, handletextpad=0)
    return figure


def _dots(axes: Axes, samples: pd.DataFrame, colours: np.ndarray, marker: str) -> None:
    """Test samples are filled, and lie on top."""
    is_tested = (samples["role"] == "test").to_numpy()
    trained = samples[~is_tested]
    tested = samples[is_tested]
    axes.scatter(trained["x"], trained["y"], 8, "none", marker=marker, ec=colours[~is_tested], lw=0.5)
    axes.scatter(tested["x"], tested["y"], 14, colours[is_tested], marker=marker, ec="white", lw=0.2, zorder=2)


def _by_name(axes: Axes, table: pd.DataFrame, column: str, names: Sequence[str], heading: str) -> None:
    keys = []
    for index, name in enumerate(names):
        style = _style(index)
        samples = table[table[column] == name]
        _dots(axes, samples, np.full(len(samples), style["color"]), style["marker"])
        keys.append(Line2D([], [], ls="", ms=4, **style))
    labels = [textwrap.fill(short(name, 28), 14) for name in names]
    spacing: dict[str, Any] = {"handletextpad": 0, "borderpad": 0, "labelspacing": 0.3, "columnspacing": 0}
    if len(names) > 10:
        spacing |= {"fontsize": _SMALL, "ncols": -(-len(names) // 14)}
    axes.legend(keys, labels, title=heading, loc="center left", bbox_to_anchor=(1, 0.5), **spacing)


def _by_rating(axes: Axes, table: pd.DataFrame, rating: str) -> None:
    ratings = table["label"].to_numpy(float)
    scale = ScalarMappable(Normalize(ratings.min(), ratings.max()), "viridis")
    _dots(axes, table, scale.to_rgba(ratings), "o")
    axes.figure.colorbar(scale, cax=axes.inset_axes((1.04, 0.05, 0.04, 0.9)), label=short(rating))
