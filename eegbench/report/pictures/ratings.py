"""The picture of `inspect` that shows ratings, and where they are divided."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from eegbench.datasets.trials import Labelling
from eegbench.report.pictures.canvas import COLOURS, new_figure, short

_MOST_BARS = 20


def bins_of(values: Sequence[float]) -> np.ndarray:
    """Return edges that give each point of a short scale its own bar."""
    low = min(values)
    high = max(values)
    whole = all(value == round(value) for value in values) and high - low < _MOST_BARS
    return np.arange(low - 0.5, high + 1) if whole else np.histogram_bin_edges(values, _MOST_BARS)


def histograms(labelling: Labelling) -> Figure:
    figure = new_figure(2 + 4 * len(labelling.ratings), 3.4, "Ratings")
    panels = figure.subplots(1, len(labelling.ratings), squeeze=False)[0]
    for axes, (name, values) in zip(panels, labelling.ratings.items(), strict=True):
        axes.hist(values, bins_of(values), color=COLOURS[0], ec="white")
        for threshold in labelling.thresholds or ():
            axes.axvline(threshold, color=COLOURS[1], linestyle="--")
            axes.annotate(f" {threshold:g}", (threshold, 1), xycoords=("data", "axes fraction"), va="top")
        axes.set(
            xlabel=short(name) if labelling.thresholds != () else f"{short(name)} (divided at each subject's median)",
            ylabel="trials",
        )
    return figure
