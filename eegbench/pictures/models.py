"""Each paper's own picture, drawn from whatever a model's `explain` returns.

| Name | Shape | Picture |
|---|---|---|
| `attention`, with `regions` | (layer, head, row, row); (row) | the ten strongest pairs of each layer and head |
| `adjacency`, optionally with `keep` | (row, row); (layer) | the graph on the scalp and as a matrix |
| `emotion_graph` | (class, row, row) | the graph of each class |
| `stage_distances`, with `stage_labels` | (3, 2n, 2n); (2, n) | t-SNE of n source and n target samples |
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eegbench.features.layout import Layout
from eegbench.pictures.canvas import COLOURS, GREY, new_figure, short
from eegbench.pictures.scalp import Scalp

Views = Mapping[str, np.ndarray]


def model_pictures(folds: Sequence[Views], layout: Layout) -> Iterator[tuple[str, Figure]]:
    """Yield named pictures of the mean over folds; the t-SNE is of the first fold."""
    first = folds[0]

    def mean(name: str) -> np.ndarray:
        return np.asarray(np.ma.masked_invalid([views[name] for views in folds]).mean(axis=0).filled(0))

    if "attention" in first:
        yield "attention", _attention(mean("attention"), first["regions"], layout)
    if "adjacency" in first:
        yield "adjacency", _adjacency(mean("adjacency"), mean("keep") if "keep" in first else None, layout)
    if "emotion_graph" in first:
        yield "emotion_graphs", _emotion_graphs(mean("emotion_graph"), layout)
    if "stage_distances" in first and first["stage_labels"].size >= 6:
        yield "domains", _domains(first["stage_distances"], first["stage_labels"], layout)


def _attention(attention: np.ndarray, regions: np.ndarray, layout: Layout) -> Figure:
    layers, heads = attention.shape[:2]
    figure = new_figure(
        max(2.9 * layers, 7), 0.8 + 3 * heads, "Ten strongest channel pairs; dots show the brain region"
    )
    styles = [(COLOURS[region % 7], "os^"[region // 7 % 3]) for region in regions]
    scalp = Scalp(layout.rows)
    for (head, layer), axes in np.ndenumerate(figure.subplots(heads, layers, squeeze=False)):
        scalp.connections(axes, attention[layer, head], 10, styles)
        axes.set_title(f"layer {layer + 1}, head {head + 1}")
    return figure


def _adjacency(adjacency: np.ndarray, keep: np.ndarray | None, layout: Layout) -> Figure:
    figure = new_figure(9.5 if keep is None else 13, 4.8, "Connectivity after training, mean over folds")
    panels = figure.subplots(1, 2 if keep is None else 3, width_ratios=[1, 1] + [0.7] * (keep is not None))
    scalp = Scalp(layout.rows)
    scalp.connections(panels[0], adjacency, 20)
    panels[0].set_title("twenty strongest pairs")
    image = panels[1].imshow(np.ma.masked_where(np.eye(len(adjacency), dtype=bool), adjacency), cmap="viridis")
    figure.colorbar(image, ax=panels[1], shrink=0.75)
    shown = range(0, len(adjacency), 1 + len(adjacency) // 24)
    panels[1].set_xticks(shown, [scalp.names[index] for index in shown], rotation=90, fontsize=7)
    panels[1].set_yticks(shown, [scalp.names[index] for index in shown], fontsize=7)
    panels[1].set_title("all pairs, without self-loops")
    if keep is not None:
        bars = panels[2].bar([str(layer + 1) for layer in range(len(keep))], keep, color=COLOURS[0])
        panels[2].bar_label(bars, fmt="%.2f", fontsize=8)
        panels[2].set(xlabel="layer", ylim=(0, 1.05), title="keep probability p")
    return figure


def _emotion_graphs(graphs: np.ndarray, layout: Layout) -> Figure:
    columns = min(len(graphs), 4)
    lines = -(-len(graphs) // columns)
    figure = new_figure(max(4 * columns, 7), 0.8 + 3.6 * lines, "Emotion graph of each class: fifteen strongest pairs")
    scalp = Scalp(layout.rows)
    for place, (name, graph) in enumerate(zip(layout.classes, graphs, strict=True), 1):
        axes = figure.add_subplot(lines, columns, place, title=short(name))
        scalp.connections(axes, graph, 15)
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
