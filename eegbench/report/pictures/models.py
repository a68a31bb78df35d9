"""Each paper's own picture, drawn from whatever a model's `explain` and `sample_graphs` return.

| Name | Shape | Picture |
|---|---|---|
| `attention`, with `regions` | (layer, head, row, row); (row) | the ten strongest pairs of each layer and head |
| `adjacency`, optionally with `keep` | (row, row); (layer) | the graph, and its change in training |
| `emotion_graph` | (class, row, row) | the graph of each class |
| `stage_distances`, with `stage_labels` | (3, 2n, 2n); (2, n) | t-SNE of n source and n target samples |

A graph is the mean over folds. Its panel says how well they agree, and is grey if they do not.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eegbench.electrodes.regions import region_tags
from eegbench.features.layout import Layout
from eegbench.models.choices import Scheme
from eegbench.report.pictures.agreement import agreement, correlation
from eegbench.report.pictures.canvas import COLOURS, GREY, new_figure, short
from eegbench.report.pictures.scalp import Scalp

Views = Mapping[str, np.ndarray]
_SEGMENTS = ("first third", "middle third", "last third")


def model_pictures(folds: Sequence[Views], layout: Layout) -> Iterator[tuple[str, Figure]]:
    """Yield named pictures. One whose every graph is noise is labelled so, for a report to leave it out."""
    for name, figure in _pictures(folds, layout):
        if {axes.get_gid() for axes in figure.axes} - {None} == {"noise"}:
            why = "The folds agree on none of it" if len(folds) > 1 else "There is only one fold"
            figure.set_label(f"What the model learned as its {name.replace('_', ' ')} may be noise. {why}.")
        yield name, figure


def _pictures(folds: Sequence[Views], layout: Layout) -> Iterator[tuple[str, Figure]]:
    """The t-SNE is of the first fold."""
    first = folds[0]

    def stacked(name: str) -> np.ndarray:
        """Return (fold, trained or start, ...); the start is NaN if it is not known."""
        return np.array([[views[name], views.get(f"start_{name}", np.nan * views[name])] for views in folds])

    if "attention" in first:
        yield "attention", _attention(stacked("attention"), first["regions"], layout)
        if all(row.site for row in layout.rows):
            yield "regions", _regions(layout)
    if "adjacency" in first:
        keep = np.array([views["keep"] for views in folds]) if "keep" in first else None
        yield "adjacency", _adjacency(stacked("adjacency"), keep, layout)
    if "segment_graphs" in first:
        yield "emotion_graphs", _emotion_graphs(stacked("segment_graphs"), _SEGMENTS, layout)
    elif "emotion_graph" in first:
        yield "emotion_graphs", _emotion_graphs(stacked("emotion_graph")[:, :, :, None], ["whole trial"], layout)
    if "stage_distances" in first and first["stage_labels"].size >= 6:
        yield "domains", _domains(first["stage_distances"], first["stage_labels"], layout)


def _panel(axes: Axes, scalp: Scalp, title: str, graphs: np.ndarray, count: int, **style: Any) -> None:
    """Draw (fold, trained or start, row, row) with what a reader needs to judge it."""
    graphs = graphs[np.isfinite(graphs[:, 0]).all(axis=(1, 2))]
    if not len(graphs):
        axes.set_title(f"{title}\nno test sample", fontsize=9)
        axes.set_axis_off()
        return
    trained = graphs[:, 0]
    start = graphs[:, 1]
    judged = agreement(trained)
    lines = [title, str(judged)]
    if np.array_equal(trained, start):
        lines[1] = "fixed: it is not learned"
    elif np.isfinite(start).all():
        lines.append(f"r = {correlation(trained, start):.2f} with its start")
    axes.set_gid("noise" if judged.noise and not np.array_equal(trained, start) else "graph")
    scalp.connections(axes, trained.mean(0), count, faint=judged.noise, **style)
    axes.set_title("\n".join(lines), fontsize=9, color=COLOURS[1] if judged.noise else "black")


def _region_styles(tags: Sequence[int] | np.ndarray) -> list[tuple[str, str]]:
    return [(COLOURS[tag % 7], "os^"[tag // 7 % 3]) for tag in tags]


def _attention(attention: np.ndarray, regions: np.ndarray, layout: Layout) -> Figure:
    layers, heads = attention.shape[2:4]
    title = "Ten strongest channel pairs. An arrow points to the channel that is attended to; dots show the region"
    figure = new_figure(max(2.9 * (layers + 1), 10), 0.8 + 3.3 * heads, title)
    scalp = Scalp(layout.rows)
    grid = figure.add_gridspec(heads, layers + 1)
    style = {"styles": _region_styles(regions), "directed": True}
    for head, layer in np.ndindex(heads, layers):
        title = f"layer {layer + 1}, head {head + 1}"
        _panel(figure.add_subplot(grid[head, layer]), scalp, title, attention[:, :, layer, head], 10, **style)
    # Which head takes which task differs from fold to fold, so folds may agree on the mean alone.
    _panel(figure.add_subplot(grid[:, -1]), scalp, "all layers and heads", attention.mean((2, 3)), 10, **style)
    return figure


def _regions(layout: Layout) -> Figure:
    figure = new_figure(13, 3.9, "Brain regions of each scheme")
    scalp = Scalp(layout.rows)
    for axes, scheme in zip(figure.subplots(1, 4), get_args(Scheme), strict=True):
        tags = region_tags(layout.sites(), scheme)
        scalp.electrodes(axes, _region_styles(tags), range(layout.n_rows), size=45, fontsize=5)
        axes.set_title(f"{scheme}: {max(tags) + 1}")
    return figure


def _adjacency(graphs: np.ndarray, keep: np.ndarray | None, layout: Layout) -> Figure:
    change = graphs[:, 0] - graphs[:, 1]
    lines = [("after training", graphs)]
    if np.isfinite(change).all() and change.any():
        lines.append(("change from the start", np.stack([change, np.nan * change], axis=1)))
    figure = new_figure(9.5 if keep is None else 13, 0.8 + 4 * len(lines), "Connectivity, mean over folds")
    widths = [1, 1] if keep is None else [1, 1, 0.7]
    grid = figure.add_gridspec(len(lines), len(widths), width_ratios=widths)
    scalp = Scalp(layout.rows)
    for line, (title, stack) in enumerate(lines):
        _panel(figure.add_subplot(grid[line, 0]), scalp, f"{title}: twenty strongest pairs", stack, 20)
        _matrix(figure.add_subplot(grid[line, 1]), stack[:, 0].mean(0), scalp.names, signed=bool(line))
    if keep is not None:
        axes = figure.add_subplot(grid[0, 2])
        layers = [str(layer + 1) for layer in range(keep.shape[1])]
        bars = axes.bar(layers, keep.mean(0), yerr=keep.std(0), color=COLOURS[0])
        axes.bar_label(bars, fmt="%.2f", fontsize=8)
        axes.set(xlabel="layer", ylim=(0, 1.1), title="keep probability p, ± deviation over folds")
    return figure


def _matrix(axes: Axes, graph: np.ndarray, names: list[str], signed: bool) -> None:
    edges = np.ma.masked_where(np.eye(len(graph), dtype=bool), graph)
    largest = float(np.abs(edges.filled(0)).max()) or 1
    style: Any = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest} if signed else {"cmap": "viridis"}
    axes.figure.colorbar(axes.imshow(edges, **style), ax=axes, shrink=0.75)
    shown = range(0, len(graph), 1 + len(graph) // 24)
    axes.set_xticks(shown, [names[index] for index in shown], rotation=90, fontsize=7)
    axes.set_yticks(shown, [names[index] for index in shown], fontsize=7)
    axes.set_title("all pairs, without self-loops")


def _emotion_graphs(graphs: np.ndarray, segments: Sequence[str], layout: Layout) -> Figure:
    """`graphs` is (fold, trained or start, class, segment, row, row)."""
    title = "Emotion graph of each class along the trial: fifteen strongest pairs"
    by_class = np.ma.masked_invalid(graphs[:, 0]).mean(axis=2).filled(np.nan)
    alike = [
        correlation(one, other)
        for fold in by_class
        for index, one in enumerate(fold)
        for other in fold[:index]
        if np.isfinite(one + other).all()
    ]
    title += f"\nWithin a fold, the classes' graphs correlate by r = {np.mean(alike):.2f}" if alike else ""
    classes = layout.classes[:8]
    figure = new_figure(max(3.8 * len(segments), 8), 1 + 3.6 * len(classes), title)
    scalp = Scalp(layout.rows)
    for (label, segment), axes in np.ndenumerate(figure.subplots(len(classes), len(segments), squeeze=False)):
        _panel(axes, scalp, f"{short(classes[label])}, {segments[segment]}", graphs[:, :, label, segment], 15)
    return figure


def _domains(distances: np.ndarray, labels: np.ndarray, layout: Layout) -> Figure:
    from sklearn.manifold import TSNE

    figure = new_figure(12, 4.4, "t-SNE of source and target samples in the first fold")
    colours = np.array(COLOURS)[labels % len(COLOURS)]
    for axes, stage, title in zip(
        figure.subplots(1, 3), distances, ("before BGI", "after BGI", "after EGT"), strict=True
    ):
        tsne = TSNE(
            perplexity=min(20, labels.size / 4), metric="precomputed", init="random", random_state=0, max_iter=500
        )
        source, target = np.split(tsne.fit_transform(stage / (stage.max() or 1)), 2)
        axes.scatter(*source.T, 20, facecolors="none", edgecolors=colours[0], marker="o")
        axes.scatter(*target.T, 22, colours[1], marker="^")
        axes.set(title=title, xticks=[], yticks=[])
    shown = np.unique(labels)
    keys = [
        Line2D([], [], color=GREY, marker="o", fillstyle="none", ls=""),
        Line2D([], [], color=GREY, marker="^", ls=""),
    ]
    keys += [Line2D([], [], color=COLOURS[label % len(COLOURS)], linewidth=5) for label in shown]
    figure.legend(
        keys, ["source", "target", *(f" {short(layout.classes[i])}" for i in shown)], loc="outside right center"
    )
    return figure
