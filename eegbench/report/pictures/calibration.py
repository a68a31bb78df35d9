"""The picture of `experiment=calibration`."""

import pandas as pd
from matplotlib.figure import Figure

from eegbench.report.pictures.canvas import COLOURS, COLUMN, GREY, new_figure
from eegbench.report.words import axis, factor

_STYLES = {  # the marker, its colour, and a shift that keeps intervals apart
    "without labels": ("o", COLOURS[0], -1),
    "with labels": ("s", COLOURS[1], 1),
    "one class": ("v", COLOURS[2], 0),
    "transductive": ("X", GREY, 0),
}


def by_seconds(table: pd.DataFrame, metric: str) -> Figure:
    figure = new_figure(COLUMN, 4, "What a new person gets")
    figure.set_dpi(200)
    axes = figure.subplots()
    scale = factor(metric)
    step = 0.006 * table["seconds"].max()
    for kind, own in table.groupby("kind", sort=False):
        marker, colour, shift = _STYLES[kind]
        means = scale * own[metric]
        seconds = own["seconds"] + shift * step * (own["seconds"] > 0)
        axes.vlines(seconds, scale * own["low"], scale * own["high"], colour, linewidth=1, alpha=0.6)
        axes.plot(seconds, means, marker=marker, color=colour, label=kind, linewidth=1.2 if len(own) > 1 else 0)
    axes.axhline(scale * table["chance"][0], color="black", linestyle="--", linewidth=1, label="chance")
    axes.set(xlabel="seconds of the person's EEG that are known", ylabel=f"{axis(metric)} and 95% interval")
    axes.legend(loc="lower center", bbox_to_anchor=(0.45, 1), ncols=3, fontsize=9, columnspacing=1, handlelength=1.4)
    return figure
