"""Drawing on the scalp, with MNE's projection and head outline."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from eegbench.electrodes.montage import Channel
from eegbench.report.pictures.canvas import GREY, new_figure, short

_SPHERE = (0.0, 0.015, 0.02, 0.095)


def _info(positions: np.ndarray) -> Any:
    import mne

    names = [str(index) for index in range(len(positions))]
    info = mne.create_info(names, 100.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(dict(zip(names, positions, strict=True)), coord_frame="head"))
    return info


class Scalp:
    """Places for a set of rows. Those without a position stand beside the head, or on a ring if none has one."""

    def __init__(self, rows: Sequence[Channel]) -> None:
        import mne

        self.names = [short(row.name, 10) for row in rows]
        placed = np.array([row.position is not None for row in rows])
        self.beside = np.flatnonzero(~placed & placed.any())
        angles = np.linspace(0, 2 * np.pi, len(rows), endpoint=False)
        self.places = 0.1 * np.column_stack([np.sin(angles), np.cos(angles)])
        self.outline = []
        if placed.any():
            distinct, back = np.unique([row.position for row in rows if row.position], axis=0, return_inverse=True)
            axes = Figure().subplots()
            mne.viz.plot_sensors(_info(distinct), axes=axes, sphere=_SPHERE, show=False, verbose="error")
            self.outline = [np.asarray(line.get_xydata()) for line in axes.lines]
            self.places[placed] = np.asarray(axes.collections[0].get_offsets())[back]
            beside = np.linspace(0.11, -0.08, (~placed).sum() + 2)[1:-1]
            self.places[~placed] = np.column_stack([np.full_like(beside, 0.14), beside])

    def connections(
        self,
        axes: Axes,
        weights: np.ndarray,
        count: int,
        styles: Sequence[tuple[str, str]] | None = None,
        *,
        directed: bool = False,
        faint: bool = False,
    ) -> None:
        """Draw the `count` strongest pairs, darker and wider for stronger, and dashed if negative.

        `styles` are rows' colours and markers. If `directed`, an arrow leads from a weight's row to its column.
        """
        strength = np.abs(weights) * (1 - np.eye(len(weights)))
        if not directed:
            strength = np.where(np.triu(strength >= strength.T) | np.tril(strength > strength.T), strength, 0)
        order = np.argsort(strength, axis=None)[-count:]
        first, second = np.unravel_index(order[strength.ravel()[order] > 0], strength.shape)
        chosen = strength[first, second]
        levels = (chosen - chosen.min()) / (np.ptp(chosen) or 1) if len(chosen) else chosen
        for source, target, level in zip(first, second, levels, strict=True):
            arrow = FancyArrowPatch(
                tuple(self.places[source]),
                tuple(self.places[target]),
                arrowstyle="-|>" if directed else "-",
                mutation_scale=9,
                color="#BBBBBB" if faint else colormaps["Purples"](0.5 + 0.5 * level),
                linewidth=0.8 + (1 if directed else 2) * level,
                linestyle="--" if weights[source, target] < 0 else "-",
                in_layout=False,
            )
            axes.add_artist(arrow)
        self.electrodes(axes, styles or [(GREY, "o")] * len(self.places), {*first, *second, *self.beside})

    def electrodes(
        self, axes: Axes, styles: Sequence[tuple[str, str]], named: Iterable[int], size: float = 16, fontsize: float = 7
    ) -> None:
        axes.add_collection(LineCollection(self.outline, colors=GREY, linewidths=0.8))
        for marker in dict.fromkeys(marker for _, marker in styles):
            members = [index for index, (_, own) in enumerate(styles) if own == marker]
            x, y = self.places[members].T
            axes.scatter(x, y, s=size, c=[styles[i][0] for i in members], marker=marker, zorder=3)
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.4}
        for index in named:
            x, y = self.places[index]
            axes.text(
                x,
                y + 0.004,
                self.names[index],
                fontsize=fontsize,
                ha="center",
                va="bottom",
                bbox=backing,
                in_layout=False,
            )
        axes.update_datalim(self.places[self.beside] + [0.02, 0])  # room for their names
        axes.set_aspect("equal")
        axes.set_axis_off()


def scalp_map(axes: Axes, values: np.ndarray, rows: Sequence[Channel], **style: Any) -> None:
    """Draw one value for each row, with a colour bar. Rows that share a position are averaged."""
    import mne

    distinct, back = np.unique([row.position for row in rows if row.position], axis=0, return_inverse=True)
    means = np.bincount(back, values) / np.bincount(back)
    image, _ = mne.viz.plot_topomap(means, _info(distinct), axes=axes, sphere=_SPHERE, contours=0, show=False, **style)
    axes.figure.colorbar(image, ax=axes, shrink=0.7).ax.tick_params(labelsize=8)


def band_power_maps(
    powers: Mapping[str, np.ndarray], rows: Sequence[Channel], bands: Sequence[str], unit: str
) -> Figure:
    """Draw the mean (row, band) power of all classes, then how each class departs from it."""
    placed = [index for index, row in enumerate(rows) if row.position]
    mean = np.mean(list(powers.values()), axis=0)
    maps = [("all classes", mean), *((f"{short(name, 16)}\nminus all", power - mean) for name, power in powers.items())]
    figure = new_figure(1.5 + 2.3 * len(bands), 0.8 + 1.8 * len(maps), f"Band power ({unit})")
    grid = figure.subplots(len(maps), len(bands), squeeze=False)
    for band, name in enumerate(bands):
        largest = max(np.abs(values[placed, band]).max() for _, values in maps[1:]) or 1
        for line, (label, values) in enumerate(maps):
            own = values[placed, band]
            style = (
                {"cmap": "RdBu_r", "vlim": (-largest, largest)}
                if line
                else {"cmap": "viridis", "vlim": (own.min(), own.max())}
            )
            axes = grid[line, band]
            scalp_map(axes, own, [rows[index] for index in placed], **style)
            axes.set(title=short(name) if line == 0 else "", ylabel=label if band == 0 else "")
    return figure
