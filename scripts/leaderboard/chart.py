"""The leaderboard's chart: a panel for each data set, with each model's mean and interval in both columns."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from eegbench.pictures.canvas import COLOURS, GREY, new_figure
from scripts.leaderboard.page import HEADINGS, models_in
from scripts.leaderboard.runs import Column

_MARKS = (("D", "black", "black", -0.15), ("o", COLOURS[0], "white", 0.15))  # shape, colour, filling, shift


def draw(boards: Mapping[str, Sequence[Column]]) -> Figure:
    models = models_in([column for columns in boards.values() for column in columns])
    figure = new_figure(1 + 2.6 * len(boards), 1.6 + 0.33 * len(models), "")
    figure.set_dpi(160)
    panels = figure.subplots(1, len(boards), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (name, columns) in zip(panels, boards.items(), strict=True):
        for column, heading, (shape, colour, filling, shift) in zip(columns, HEADINGS, _MARKS, strict=True):
            rows = column.rows.drop("majority")
            places = [models.index(model) + shift for model in rows.index]
            axes.hlines(places, 100 * rows["accuracy_low"], 100 * rows["accuracy_high"], colour, linewidth=1)
            axes.plot(100 * rows["accuracy"], places, shape, color=colour, mfc=filling, ms=5, label=heading, zorder=3)
        group = columns[0].group
        axes.axvline(100 * group.models["chance"].iloc[0], color=GREY, linestyle="--", linewidth=1, label="chance")
        if cue := group.without_eeg:
            axes.axvline(100 * cue[1], color=COLOURS[1], linestyle=":", linewidth=2.2, label="without EEG")
        axes.set(title=f"{name}, {len(group.subjects)} subjects", xlabel="accuracy (%), 95% interval")
    panels[0].set_yticks(range(len(models)), models)
    panels[0].set_ylim(len(models) - 0.5, -0.5)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
