"""Pictures of scores, for any model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eegbench.pictures.canvas import COLOURS, GREY, new_figure, short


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
    slanted = len(classes) > 4 or max(map(len, labels)) > 12
    axes.set_xticks(range(len(classes)), labels, rotation=40 * slanted, ha="right" if slanted else "center")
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


def score_by_subject(subjects: pd.DataFrame) -> Figure:
    figure = new_figure(min(max(6.0, 1.5 + 0.25 * len(subjects)), 24), 3.8, "Accuracy by subject")
    axes, places = figure.subplots(), np.arange(len(subjects))
    axes.bar(places, 100 * subjects["accuracy"], 0.7, color=COLOURS[5])
    axes.hlines(100 * subjects["chance"], places - 0.5, places + 0.5, color="black", label="chance")
    axes.axhline(100 * subjects["accuracy"].mean(), color=COLOURS[1], linestyle="--", label="mean")
    labels, every = [short(name) for name in subjects.index], 1 + len(subjects) // 100
    axes.set_xticks(places[::every], labels[::every], rotation=90 if sum(map(len, labels)) > 40 else 0)
    axes.set(xlabel="subject", ylabel="accuracy (%)", ylim=(0, 100))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def paired_differences(subjects: pd.DataFrame, pairs: pd.DataFrame, score: str = "accuracy") -> Figure:
    """Draw each subject's difference for each pair; `subjects` has one column of scores for each model."""
    figure = new_figure(8.5, 1.7 + 0.5 * len(pairs), f"Paired differences in {score}")
    axes = figure.subplots()
    for place, pair in enumerate(pairs.itertuples()):
        differences = 100 * (subjects[pair.first] - subjects[pair.second])
        spread = place + np.linspace(-0.2, 0.2, len(differences))
        axes.plot(differences, spread, "o", color=COLOURS[0], alpha=0.6, markersize=4, label="a subject")
        axes.plot([100 * pair.low, 100 * pair.high], [place, place], color=COLOURS[1], linewidth=2)
        axes.plot(100 * pair.difference, place, "D", color=COLOURS[1], label="mean and 95% interval")
    axes.axvline(0, color=GREY, linewidth=1)
    labels = [f"{short(pair.first, 44)}\nminus {short(pair.second, 38)}" for pair in pairs.itertuples()]
    axes.set_yticks(range(len(pairs)), labels, fontsize=9)
    axes.set(xlabel="difference (points)", ylim=(len(pairs) - 0.5, -0.5))
    handles, names = axes.get_legend_handles_labels()
    axes.legend(handles[:2], names[:2], loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return figure


def shortcut_claims(table: pd.DataFrame, subjects: Sequence[pd.Series]) -> Figure:
    """Draw each protocol's mean accuracy, with its subjects'. The first is the sound one."""
    figure = new_figure(8.5, 1.7 + 0.5 * len(table), "What each shortcut would claim")
    axes, places, means = figure.subplots(), np.arange(len(table)), 100 * table["accuracy"]
    colours = [COLOURS[1] if mark == "leaky" else COLOURS[4] if mark else COLOURS[0] for mark in table["marks"]]
    axes.barh(places, means, 0.62, color=colours, alpha=0.75)
    for place, own in enumerate(subjects):
        spread = place + np.linspace(-0.2, 0.2, len(own))
        axes.plot(100 * own, spread, "o", color="black", alpha=0.5, markersize=3, clip_on=False)
        gain = f" ({100 * table['gain'][place]:+.1f})" if place else ""
        axes.text(102, place, f"{means[place]:.1f}{gain}", va="center", fontweight="normal" if place else "bold")
    dots = axes.lines[0]
    sound = axes.axvline(means[0], color=COLOURS[0], linewidth=1.2)
    chance = axes.axvline(100 * table["chance"][0], color="black", linestyle="--", linewidth=1)
    axes.set_yticks(places, [row.protocol + f"\n({row.marks})" * bool(row.marks) for row in table.itertuples()])
    axes.set(xlabel="accuracy (%)", xlim=(0, 100), ylim=(len(table) - 0.5, -0.5))
    names = ["a subject", "sound score", "chance"]
    axes.legend([dots, sound, chance], names, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return figure
