"""The picture of importance.csv."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegbench.features.layout import Layout
from eegbench.report.pictures.canvas import COLOURS, GREY, new_figure, short
from eegbench.report.pictures.scalp import scalp_map

_CHANNELS_LISTED = 12


def importance_maps(table: pd.DataFrame, folds: pd.DataFrame, layout: Layout) -> Figure:
    """Draw the mean over subjects and its spread; a subject's folds are averaged first."""
    table = table.merge(folds[["fold", "subject"]])  # subjects that share a fold count as one
    channels, bands = (
        table[table[other] == "all"].pivot_table("importance", "subject", part, sort=False)
        for part, other in (("channel", "band"), ("band", "channel"))
    )
    placed = [row for row in layout.rows if row.position]
    mapped = len({row.position for row in placed}) >= 3
    figure = new_figure(14 if mapped else 8, 4.2, "Test loss added by shuffling a channel or a band")
    *maps, by_channel, by_band = figure.subplots(1, 2 + 2 * mapped)
    if mapped:
        own = channels[[row.name for row in placed]]
        largest = own.mean().abs().max() or 1
        scalp_map(maps[0], own.mean().to_numpy(), placed, cmap="RdBu_r", vlim=(-largest, largest))
        scalp_map(
            maps[1], own.std(ddof=0).to_numpy(), placed, cmap="Greys", vlim=(0, max(largest, own.std(ddof=0).max()))
        )
        maps[0].set_title("mean over subjects")
        maps[1].set_title("deviation over subjects" if len(own) > 1 else "one subject: no spread")
    _bars(by_channel, channels[channels.mean().nlargest(_CHANNELS_LISTED).index], "costliest channels")
    _bars(by_band, bands, "bands")
    return figure


def _bars(axes: Axes, subjects: pd.DataFrame, title: str) -> None:
    places = np.arange(subjects.shape[1])
    axes.barh(places, subjects.mean(), 0.7, color=COLOURS[5])
    spread = places + np.linspace(-0.2, 0.2, len(subjects))[:, None]
    axes.plot(subjects.to_numpy().ravel(), spread.ravel(), "o", color="black", alpha=0.5, markersize=2.5)
    axes.axvline(0, color=GREY, linewidth=1)
    axes.set_yticks(places, [short(name, 12) for name in subjects], fontsize=9)
    axes.set(title=f"{title}; a dot is a subject", ylim=(max(len(places), 1) - 0.5, -0.5))
    axes.locator_params(axis="x", nbins=4)
