"""Pictures of predictions against the truth."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegbench.features.layout import Layout
from eegbench.report.pictures.canvas import COLOURS, GREY, new_figure, short

MOST_SUBJECTS = 48
_ACROSS = 6  # panels


def against_the_truth(predictions: pd.DataFrame, layout: Layout) -> tuple[str, Figure]:
    """Return the task's picture, with its name."""
    if layout.task == "regression":
        return "predicted_against_true", predicted_against_true(predictions, layout.classes[0])
    return "confusion_matrix", confusion_matrix(predictions, layout.classes)


def confusion_matrix(predictions: pd.DataFrame, classes: Sequence[str]) -> Figure:
    side = min(3.2 + 0.45 * len(classes), 14)
    figure = new_figure(side + 0.6, side, "Confusion matrix, % of each true class")
    draw_confusion(figure.subplots(), predictions, classes, "{share:.1f}\n({count:,})" if len(classes) <= 15 else "")
    return figure


def draw_confusion(axes: Axes, predictions: pd.DataFrame, classes: Sequence[str], cell: str, points: int = 9) -> None:
    """`cell` is the format of a cell's `share` of its true class, in %, and its `count`."""
    counts = pd.crosstab(predictions["label"], predictions["predicted"])
    counts = counts.reindex(index=classes, columns=classes, fill_value=0).to_numpy()
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100, interpolation="none")
    for (row, column), share in np.ndenumerate(shares) if cell else ():
        text = cell.format(share=share, count=counts[row, column])
        axes.text(column, row, text, ha="center", va="center", color="white" if share > 60 else "black", size=points)
    labels = [short(name) for name in classes]
    if len(classes) > 4 or max(map(len, labels)) > 12:
        axes.set_xticks(range(len(classes)), labels, rotation=40, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(range(len(classes)), labels)
    axes.set_yticks(range(len(classes)), labels)
    axes.set(xlabel="predicted", ylabel="true")


def predicted_against_true(predictions: pd.DataFrame, rating: str) -> Figure:
    """Draw a panel for each subject. In one panel for all, their levels alone would look like a fit."""
    everyone = predictions["subject"].nunique()
    shown = min(everyone, MOST_SUBJECTS)
    across = min(_ACROSS, shown)
    lines = -(-shown // across)
    title = "Predicted against true, by subject"
    if shown < everyone:
        title += f": the first {shown} of {everyone}"
    figure = new_figure(max(4.2, 0.8 + 1.5 * across), 1.5 + 1.5 * lines, title)
    grid = figure.subplots(lines, across, sharex=True, sharey=True, squeeze=False)
    for axes in draw_subjects(grid, predictions)[-across:]:
        axes.set_xlabel(f"true {short(rating, 14)}")
    for axes in grid[:, 0]:
        axes.set_ylabel("predicted")
    grid[0, 0].legend(loc="lower left", bbox_to_anchor=(0, 1.15), ncols=3, fontsize=9).set_in_layout(False)
    figure.suptitle(title + "\n", fontweight="bold")  # with room for the legend
    return figure


def draw_subjects(grid: np.ndarray, predictions: pd.DataFrame) -> list[Axes]:
    """Draw each subject's trials into a (line, column) grid of axes, and return those that were used."""
    columns = ["label", "predicted", "without_eeg"]
    trials = predictions.groupby(["subject", "fold", "session", "trial"], sort=False)[columns].mean()
    subjects = list(trials.groupby("subject", sort=False))[:MOST_SUBJECTS]
    ends = [trials["label"].min(), trials["label"].max()]
    for axes, (subject, own) in zip(grid.flat, subjects, strict=False):
        axes.plot(ends, ends, color=GREY, linewidth=0.8, label="perfect")
        axes.plot(own["label"], own["without_eeg"], "_", color=COLOURS[1], markersize=5, label="without EEG")
        axes.plot(own["label"], own["predicted"], "o", color=COLOURS[0], markersize=3, mew=0, label="a trial's mean")
        axes.set_title(short(subject, 16), pad=3)
    for axes in grid.flat[len(subjects) :]:
        axes.set_visible(False)
    used = list(grid.flat[: len(subjects)])
    for axes in used[-grid.shape[1] :]:
        axes.tick_params(labelbottom=True)
    return used
