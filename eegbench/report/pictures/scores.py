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

from eegbench.report import words
from eegbench.report.pictures.canvas import COLOURS, COLUMN, GREY, new_figure, short
from eegbench.tasks.scores import SCORES

_MOST_PANELS = 4  # in a line


def learning_curves(curves: pd.DataFrame, metric: str) -> Figure:
    figure = new_figure(8.5, 3.8, "Learning curves: mean and range over folds")
    stages = {
        "train": ("training", "-"),
        "val": ("validation", "--"),
        "peek": ("test (peek)", ":"),
        "refit": ("refit", "-."),
    }
    for axes, measure, scale in zip(figure.subplots(1, 2), ("loss", metric), (1, words.factor(metric)), strict=True):
        for (stage, (label, line)), colour in zip(stages.items(), COLOURS, strict=False):
            if (column := f"{stage}_{measure}") in curves:
                epochs = scale * curves.groupby("epoch")[column].agg(["mean", "min", "max"]).dropna()
                axes.fill_between(epochs.index, epochs["min"], epochs["max"], color=colour, alpha=0.15, linewidth=0)
                axes.plot(epochs["mean"], line, color=colour, label=label, marker="." if len(epochs) < 30 else "")
        axes.set(xlabel="epoch", ylabel=words.axis(metric) if measure == metric else "loss")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.legend()
    return figure


def score_by_subject(subjects: pd.DataFrame, metric: str = "accuracy") -> Figure:
    title = f"{words.capitalised(words.title(metric))} by subject"
    figure = new_figure(min(max(6.0, 1.5 + 0.25 * len(subjects)), 24), 3.8, title)
    subjects = words.factor(metric) * subjects
    axes = figure.subplots()
    places = np.arange(len(subjects))
    axes.bar(places, subjects[metric], 0.7, color=COLOURS[5])
    axes.hlines(subjects[SCORES[metric].chance], places - 0.5, places + 0.5, color="black", label="chance")
    axes.axhline(subjects[metric].mean(), color=COLOURS[1], linestyle="--", label="mean")
    labels = [short(name) for name in subjects.index]
    every = 1 + len(subjects) // 100
    axes.set_xticks(places[::every], labels[::every], rotation=90 if sum(map(len, labels)) > 40 else 0)
    axes.set(xlabel="subject", ylabel=words.axis(metric), ylim=(0, _top(metric)))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _top(metric: str) -> float | None:
    return 100 if SCORES[metric].is_share else None


def _strips(title: str, labels: Sequence[str], height: float) -> tuple[Figure, Axes]:
    """Start a chart with a strip for each label. It fits a journal's column, unless the labels are long."""
    longest = max(len(line) for label in labels for line in label.splitlines())
    figure = new_figure(COLUMN + 0.07 * max(0, longest - 22), 1.75 + height * len(labels), title)
    figure.set_dpi(200)
    axes = figure.subplots()
    axes.set_yticks(range(len(labels)), labels, fontsize=9)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    return figure, axes


def _strip(axes: Axes, place: int, metric: str, subjects: pd.Series, mean: float, *interval: float) -> None:
    """The marks differ in shape and darkness, so that they can be told apart in grey."""
    scale = words.factor(metric)
    spread = place + np.linspace(-0.25, 0.25, len(subjects) + 2)[1:-1]
    axes.plot(scale * subjects, spread, "o", color=COLOURS[5], markersize=3.5, mew=0, label="a subject", clip_on=False)
    axes.plot([scale * end for end in interval], [place] * len(interval), color="black", linewidth=1.5)
    label = "mean, 95% interval" if interval else "mean"
    axes.plot(scale * mean, place, "D", color="black", markersize=5, label=label, clip_on=False)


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
        _strip(axes, place, metric, subjects[row["model"]], row[metric], row[f"{metric}_low"], row[f"{metric}_high"])
        if np.isfinite(row[metric]):
            _beside(axes, place, words.figure(row[metric], metric))
    axes.axvline(
        words.factor(metric) * models["chance"].iloc[0], color=GREY, linestyle="--", linewidth=1, label="chance"
    )
    if cue:
        label = f"without EEG: {cue[0]}"
        axes.axvline(
            words.factor(metric) * cue[1], color=COLOURS[1], linestyle=":", linewidth=2.2, label=label, clip_on=False
        )
    axes.set(xlabel=words.axis(metric), xlim=(max(0, axes.get_xlim()[0]), _top(metric)))
    _legend(figure, axes)
    return figure


@dataclass(frozen=True)
class Panel:
    """A column of the main table. Scores are not yet in %."""

    title: str
    metric: str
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
    are_shares = all(SCORES[panel.metric].is_share for panel in panels)
    grid = figure.subplots(lines, across, sharex=are_shares, sharey=True, squeeze=False).ravel()
    for axes, panel in zip(grid, panels, strict=False):
        scale = words.factor(panel.metric)
        for place, label in enumerate(labels):
            if label not in panel.means:
                continue
            mean, low, high = panel.means[label]
            axes.plot([scale * low, scale * high], [place, place], color="black", linewidth=1.2)
            kind, filling = (
                ("transductive", "white") if label in panel.transductive else ("mean, 95% interval", "black")
            )
            axes.plot(scale * mean, place, "D", color="black", mfc=filling, markersize=5, label=kind, clip_on=False)
        axes.axvline(scale * panel.chance, color=GREY, linestyle="--", linewidth=1, label="chance")
        if panel.without_eeg is not None:
            axes.axvline(scale * panel.without_eeg, color=COLOURS[1], linestyle=":", linewidth=2.2, label="without EEG")
        axes.set(title="\n".join(short(line, 28) for line in panel.title.splitlines()), xlabel=words.axis(panel.metric))
        axes.tick_params(labelbottom=True)
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    grid[0].set_yticks(range(len(labels)), names, fontsize=9)
    grid[0].set_ylim(len(labels) - 0.5, -0.5)
    keys = {name: key for axes in grid for key, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=2 if across < 3 else 4, fontsize=9)
    return figure


def paired_differences(subjects: pd.DataFrame, pairs: pd.DataFrame, metric: str) -> Figure:
    """Draw each subject's difference for each pair; `subjects` has one column of scores for each model."""
    labels = [f"{short(pair.first, 44)}\nagainst {short(pair.second, 38)}" for pair in pairs.itertuples()]
    figure, axes = _strips("Paired differences", labels, 0.42)
    for place, pair in enumerate(pairs.itertuples()):
        leads = SCORES[metric].sign * (subjects[pair.first] - subjects[pair.second])
        _strip(axes, place, metric, leads, pair.difference, pair.low, pair.high)
    axes.axvline(0, color=GREY, linewidth=1)
    axes.set(xlabel=f"lead in {words.title(metric)}" + (" (points)" if SCORES[metric].is_share else ""))
    _legend(figure, axes)
    return figure


def shortcut_claims(table: pd.DataFrame, subjects: Sequence[pd.Series], metric: str) -> Figure:
    """Draw each protocol's mean score, with its subjects'. The first is the sound one."""
    names = [f"{row.protocol} ({row.marks})" if row.marks else row.protocol for row in table.itertuples()]
    labels = [textwrap.fill(name, 22) for name in names]
    figure, axes = _strips("What each shortcut would claim", labels, 0.45)
    for place, (own, mean) in enumerate(zip(subjects, table[metric], strict=True)):
        _strip(axes, place, metric, own, mean)
        gain = f"\n({words.signed(table['gain'][place], metric)})" if place else ""
        _beside(axes, place, words.figure(mean, metric) + gain)
    axes.axvline(words.factor(metric) * table[metric][0], color=COLOURS[0], linewidth=1.2, label="sound score")
    axes.axvline(words.factor(metric) * table["chance"][0], color=GREY, linestyle="--", linewidth=1, label="chance")
    axes.set(xlabel=words.axis(metric), xlim=(max(0, axes.get_xlim()[0]), _top(metric)))
    _legend(figure, axes, above=True)
    return figure
