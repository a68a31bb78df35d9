"""The picture of a study's design: which class or rating came when, for whom."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from eegbench.report.pictures.canvas import COLOURS, new_figure, short

_CLASSES = [COLOURS[index] for index in (0, 4, 6, 7, 1, 5, 2, 3)]  # dark and light in turn, for print in grey
_MOST_TICKS = 40
_MOST_CLASSES_NAMED = 60
_MOST_LABELLED = 40, 24  # rows and positions, up to which a cell names its stimulus


def study_design(trials: pd.DataFrame, classes: Sequence[str], order_assumed: bool) -> Figure:
    """Draw a table like study.csv, with a row for each session. Upright stripes show a fixed order."""
    known = bool(trials["position"].notna().all())
    sessions = trials.groupby(["subject", "session"], sort=False)
    ordered = [list(own.sort_values("position" if known else "trial").itertuples()) for _, own in sessions]
    width = max(map(len, ordered))
    are_ratings = pd.api.types.is_float_dtype(trials["label"])
    cells = np.full((len(ordered), width), np.nan)
    for row, own in enumerate(ordered):
        cells[row, : len(own)] = [trial.label if are_ratings else classes.index(trial.label) for trial in own]
    colours = _CLASSES if len(classes) <= len(_CLASSES) else colormaps["turbo"](np.linspace(0, 1, len(classes)))
    palette = colormaps["viridis"] if are_ratings else ListedColormap(list(colours[: len(classes)]))
    scale = Normalize(np.nanmin(cells), np.nanmax(cells)) if are_ratings else Normalize(-0.5, len(classes) - 0.5)

    inches = min(max(6.5, 2 + 0.4 * width), 13)
    named = [short(name) for name in classes[:_MOST_CLASSES_NAMED]]
    side_by_side = int(inches / (0.7 + 0.08 * max(map(len, named))))
    legend_inches = 0.22 * -(-len(named) // side_by_side)
    title = f"The {'rating' if are_ratings else 'class'} of each trial"
    figure = new_figure(inches, min(2.1 + 0.22 * len(ordered), 11) + legend_inches, title)
    axes = figure.subplots()
    spacious = len(ordered) <= _MOST_LABELLED[0] and width <= _MOST_LABELLED[1]
    edges = np.arange(width + 1) + 0.5, np.arange(len(ordered) + 1) - 0.5
    mesh = axes.pcolormesh(*edges, cells, cmap=palette, norm=scale, ec="white", lw=0.8 * spacious)
    for row, own in enumerate(ordered if spacious else ()):
        for place, trial in enumerate(own, 1):
            is_light = np.dot(palette(scale(cells[row, place - 1]))[:3], (0.3, 0.59, 0.11)) > 0.5
            ink = "black" if is_light else "white"
            axes.text(place, row, short(trial.stimulus, 5), ha="center", va="center", color=ink, fontsize=7)

    several = trials["session"].nunique() > 1
    every = 1 + (len(ordered) - 1) // _MOST_TICKS
    names = [short(own[0].subject) + (f", session {own[0].session}" if several else "") for own in ordered]
    axes.set_yticks(range(0, len(names), every), names[::every], fontsize=8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    order = "position in the session" if known else "trial (the order of recording is not known)"
    if known and order_assumed:
        order += ", as listed"
    if spacious and any(trials["stimulus"]):
        order += "; a cell names its stimulus"
    axes.set(xlabel=order, ylabel="subject", ylim=(len(ordered) - 0.5, -0.5))
    if are_ratings:
        figure.colorbar(mesh, label=named[0])
    else:
        patches = [Patch(color=colour, label=name) for name, colour in zip(named, colours, strict=False)]
        figure.legend(handles=patches, loc="outside lower center", ncols=side_by_side, fontsize=9)
    return figure
