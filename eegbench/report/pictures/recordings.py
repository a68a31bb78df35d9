"""The picture of `inspect` in which an odd recording stands out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from eegbench.report.pictures.canvas import COLOURS, GREY, new_figure, short

_MOST_NAMED = 6
_MOST_TICKS = 40
_ODD_FACTOR = 3
_ODD_DECIBELS = 10
_ODD_PERCENT = 5


def recording_quality(rows: Sequence[Mapping[str, Any]]) -> Figure:
    """Each row has a recording's `name`, `amplitude`, `hum` and the share `kept`."""
    figure = new_figure(10, 7.5, "Quality of each recording; those far from the median are named")
    panels = figure.subplots(3, 1, sharex=True)
    names = [short(row["name"], 28) for row in rows]
    amplitude, hum, kept = (np.array([row[name] for row in rows], float) for name in ("amplitude", "hum", "kept"))
    _dots(panels[0], amplitude, np.abs(np.log(amplitude / _median(amplitude))) / np.log(_ODD_FACTOR), names)
    _dots(panels[1], hum, (hum - _median(hum)) / _ODD_DECIBELS, names)
    _dots(panels[2], 100 * kept, 100 * (_median(kept) - kept) / _ODD_PERCENT, names)
    if np.isfinite(amplitude).any():
        panels[0].set(yscale="log", ylim=(np.nanmin(amplitude) / 2, np.nanmax(amplitude) * 2))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panels[0].yaxis.set_minor_formatter("")
    panels[0].set_ylabel("amplitude (µV)")
    panels[1].set_ylabel("line noise (dB above\nneighbouring frequencies)")
    panels[2].set(ylabel="windows kept (%)", ylim=(-5, 110))
    if len(rows) <= _MOST_TICKS:
        panels[2].set_xticks(range(1, len(rows) + 1), names, rotation=60, ha="right", fontsize=8)
    else:
        panels[2].set_xlabel("recording, in the order of the table")
    return figure


def _median(values: np.ndarray) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan


def _dots(axes: Axes, values: np.ndarray, oddness: np.ndarray, names: list[str]) -> None:
    """A value is odd from an `oddness` of 1."""
    odd = np.nan_to_num(oddness) >= 1
    axes.axhline(_median(values), color=GREY, linewidth=1)
    axes.scatter(np.arange(1, len(values) + 1), values, 20, np.where(odd, COLOURS[1], COLOURS[0]), zorder=2)
    axes.margins(y=0.15)
    for index in [index for index in np.argsort(-np.nan_to_num(oddness))[:_MOST_NAMED] if odd[index]]:
        offset = 6 if index < len(values) / 2 else -6  # towards the middle
        alignment = "left" if offset > 0 else "right"
        style: Any = {"textcoords": "offset points", "fontsize": 8, "va": "center", "ha": alignment}
        axes.annotate(names[index], (index + 1, values[index]), (offset, 0), color=COLOURS[1], **style)
