"""Pictures of scores, for any model."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eegbench.report.pictures.canvas import COLOURS, COLUMN, GREY, new_figure, short
from eegbench.tasks.scores import CHANCE, TITLES

_MOST_PANELS = 4  # in a line


def confusion_matrix(predictions: pd.DataFrame, classes: Sequence[str]) -> Figure:
    counts = pd.crosstab(predictions["label"], predictions["predicted"])
    counts = counts.reindex(index=classes, columns=classes, fill_value=0).to_numpy()
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    side = min(3.2 + 0.45 * len(classes), 14)
    figure = new_figure(side + 0.6, side, "Confusion matrix, % of each true class")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100)
    for (row, column), share in np.ndenumerate(shares) if len(classes) <= 15 else ():
        text = f"{share:.1f}\n({counts[row, column]:,})"
        axes.text(column, row, text, ha="center", va="center", color="white" if share > 60 else "black", fontsize=9)
    labels = [short(name) for name in classes]
    if len(classes) > 4 or max(map(len, labels)) > 12:
        axes.set_xticks(range(len(classes)), labels, rotation=40, ha="right")
    else:
        axes.set_xticks(range(len(classes)), labels)
    axes.set_yticks(range(len(classes)), labels)
    axes.set(xlabel="predicted", ylabel="true")
    return figure


def learning_curves(curves: pd.DataFrame) -> Figure:
    figure = new_figure(8.5, 3.8, "Learning curves: mean and range over folds")
    stages = {
        "train": ("training", "-"),
        "val": ("validation", "--"),
        "peek": ("test (peek)", ":"),
        "refit": ("refit", "-."),
    }
    for axes, measure, scale in zip(figure.subplots(1, 2), ("loss", "accuracy"), (1, 100), strict=True):
        for (stage, (label, line)), colour in zip(stages.items(), COLOURS, strict=False):
            if (column := f"{stage}_{measure}") in curves:
                epochs = scale * curves.groupby("epoch")[column].agg(["mean", "min", "max"]).dropna()
                axes.fill_between(epochs.index, epochs["min"], epochs["max"], color=colour, alpha=0.15, linewidth=0)
                axes.plot(epochs["mean"], line, color=colour, label=label, marker="." if len(epochs) < 30 else "")
        axes.set(xlabel="epoch", ylabel="accuracy (%)" if measure == "accuracy" else "loss")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.legend()
    return figure


def score_by_subject(subjects: pd.DataFrame, metric: str = "accuracy") -> Figure:
    figure = new_figure(min(max(6.0, 1.5 + 0.25 * len(subjects)), 24), 3.8, f"{TITLES[metric].capitalize()} by subject")
    axes = figure.subplots()
    places = np.arange(len(subjects))
    axes.bar(places, 100 * subjects[metric], 0.7, color=COLOURS[5])
    axes.hlines(100 * subjects[CHANCE[metric]], places - 0.5, places + 0.5, color="black", label="chance")
    axes.axhline(100 * subjects[metric].mean(), color=COLOURS[1], linestyle="--", label="mean")
    labels = [short(name) for name in subjects.index]
    every = 1 + len(subjects) // 100
    axes.set_xticks(places[::every], labels[::every], rotation=90 if sum(map(len, labels)) > 40 else 0)
    axes.set(xlabel="subject", ylabel=f"{TITLES[metric]} (%)", ylim=(0, 100))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _strips(title: str, labels: Sequence[str], height: float) -> tuple[Figure, Axes]:
    """Start a chart with a strip for each label. It fits a journal's column, unless the labels are long."""
    longest = max(len(line) for label in labels for line in label.splitlines())
    figure = new_figure(COLUMN + 0.07 * max(0, longest - 22), 1.75 + height * len(labels), title)
    figure.set_dpi(200)
    axes = figure.subplots()
    axes.set_yticks(range(len(labels)), labels, fontsize=9)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    return figure, axes


def _strip(axes: Axes, place: int, subjects: pd.Series, mean: float, *interval: float) -> None:
    """Draw fractions in %. The marks differ in shape and darkness, so that they can be told apart in grey."""
    spread = place + np.linspace(-0.25, 0.25, len(subjects) + 2)[1:-1]
    axes.plot(100 * subjects, spread, "o", color=COLOURS[5], markersize=3.5, mew=0, label="a subject", clip_on=False)
    axes.plot([100 * end for end in interval], [place] * len(interval), color="black", linewidth=1.5)
    label = "mean, 95% interval" if interval else "mean"
    axes.plot(100 * mean, place, "D", color="black", markersize=5, label=label, clip_on=False)


def _beside(axes: Axes, place: int, text: str) -> None:
    axes.text(1.04, place, text, transform=axes.get_yaxis_transform(), va="center", fontsize=9)


def _legend(figure: Figure, axes: Axes, above: bool = False) -> None:
    """Put it below the chart, or `above` where a caption needs that place."""
    keys = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    style: Any = {"ncols": 2, "fontsize": 9, "columnspacing": 1, "handletextpad": 0.4, "handlelength": 1.6}
    if above:
        axes.legend(keys.values(), keys, loc="lower center", bbox_to_anchor=(0.5, 1), **style)
    else:
        figure.legend(keys.values(), keys, loc="outside lower center", **style)


def model_scores(models: pd.DataFrame, subjects: pd.DataFrame, metric: str, cue: tuple[str, float] | None) -> Figure:
    """Draw each model's subjects, mean and interval, against chance and the best score without EEG."""
    figure, axes = _strips("", [short(name, 44) for name in models["model"]], 0.3)
    for place, row in enumerate(models.to_dict("records")):
        _strip(axes, place, subjects[row["model"]], row[metric], row[f"{metric}_low"], row[f"{metric}_high"])
        if np.isfinite(row[metric]):
            _beside(axes, place, f"{100 * row[metric]:.1f}")
    axes.axvline(100 * models["chance"].iloc[0], color=GREY, linestyle="--", linewidth=1, label="chance")
    if cue:
        label = f"without EEG: {cue[0]}"
        axes.axvline(100 * cue[1], color=COLOURS[1], linestyle=":", linewidth=2.2, label=label, clip_on=False)
    axes.set(xlabel=f"{TITLES[metric]} (%)", xlim=(max(0, axes.get_xlim()[0]), 100))
    _legend(figure, axes)
    return figure


@dataclass(frozen=True)
class Panel:
    """A column of the main table. Scores are fractions."""

    title: str
    score: str
    means: dict[str, tuple[float, float, float]]  # by row, each with the ends of its interval
    transductive: set[str]
    chance: float
    without_eeg: float | None


def side_by_side(labels: Sequence[str], panels: Sequence[Panel]) -> Figure:
    """Draw each model's mean and interval, with a panel for each data set and split."""
    names = [short(label, 44) for label in labels]
    lines = -(-len(panels) // _MOST_PANELS)
    across = -(-len(panels) // lines)
    width = max(COLUMN, 0.5 + 0.07 * max(map(len, names)) + 1.9 * across)
    figure = new_figure(width, 0.6 + lines * (1.1 + 0.24 * len(labels)), "")
    figure.set_dpi(160)
    grid = figure.subplots(lines, across, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, panel in zip(grid, panels, strict=False):
        for place, label in enumerate(labels):
            if label not in panel.means:
                continue
            mean, low, high = panel.means[label]
            axes.plot([100 * low, 100 * high], [place, place], color="black", linewidth=1.2)
            kind, filling = (
                ("transductive", "white") if label in panel.transductive else ("mean, 95% interval", "black")
            )
            axes.plot(100 * mean, place, "D", color="black", mfc=filling, markersize=5, label=kind, clip_on=False)
        axes.axvline(100 * panel.chance, color=GREY, linestyle="--", linewidth=1, label="chance")
        if panel.without_eeg is not None:
            axes.axvline(100 * panel.without_eeg, color=COLOURS[1], linestyle=":", linewidth=2.2, label="without EEG")
        axes.set(title="\n".join(short(line, 28) for line in panel.title.splitlines()), xlabel=f"{panel.score} (%)")
        axes.tick_params(labelbottom=True)
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    grid[0].set_yticks(range(len(labels)), names, fontsize=9)
    grid[0].set_ylim(len(labels) - 0.5, -0.5)
    keys = {name: key for axes in grid for key, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=2 if across < 3 else 4, fontsize=9)
    return figure


def paired_differences(subjects: pd.DataFrame, pairs: pd.DataFrame, score: str = "accuracy") -> Figure:
    """Draw each subject's difference for each pair; `subjects` has one column of scores for each model."""
    labels = [f"{short(pair.first, 44)}\nminus {short(pair.second, 38)}" for pair in pairs.itertuples()]
    figure, axes = _strips("Paired differences", labels, 0.42)
    for place, pair in enumerate(pairs.itertuples()):
        _strip(axes, place, subjects[pair.first] - subjects[pair.second], pair.difference, pair.low, pair.high)
    axes.axvline(0, color=GREY, linewidth=1)
    axes.set(xlabel=f"difference in {score} (points)")
    _legend(figure, axes)
    return figure


def shortcut_claims(table: pd.DataFrame, subjects: Sequence[pd.Series]) -> Figure:
    """Draw each protocol's mean accuracy, with its subjects'. The first is the sound one."""
    names = [f"{row.protocol} ({row.marks})" if row.marks else row.protocol for row in table.itertuples()]
    labels = [textwrap.fill(name, 22) for name in names]
    figure, axes = _strips("What each shortcut would claim", labels, 0.45)
    for place, (own, mean) in enumerate(zip(subjects, table["accuracy"], strict=True)):
        _strip(axes, place, own, mean)
        gain = f"\n({100 * table['gain'][place]:+.1f})" if place else ""
        _beside(axes, place, f"{100 * mean:.1f}{gain}")
    axes.axvline(100 * table["accuracy"][0], color=COLOURS[0], linewidth=1.2, label="sound score")
    axes.axvline(100 * table["chance"][0], color=GREY, linestyle="--", linewidth=1, label="chance")
    axes.set(xlabel="accuracy (%)", xlim=(max(0, axes.get_xlim()[0]), 100))
    _legend(figure, axes, above=True)
    return figure
