"""What a trained model has learned, as arrays for its pictures."""

from collections.abc import Callable

import numpy as np
import torch

from eegbench.models.base import Model
from eegbench.training.fold_samples import FoldSamples
from eegbench.training.samples import Samples

_GRAPHS = ("adjacency", "attention", "emotion_graph", "segment_graphs")
_SAMPLES = 96
_SEGMENTS = 3


@torch.no_grad()
def views_of(model: Model, untrained: Callable[[], Model], samples: FoldSamples) -> dict[str, np.ndarray]:
    """Return a model's views. A graph also comes as it was before training, as `start_<name>`."""
    views = _views(model, samples)
    if views.keys() & _GRAPHS:
        start = _views(untrained().eval().to(model.device), samples)
        views |= {f"start_{name}": start[name] for name in _GRAPHS if name in start}
    return views


def _views(model: Model, samples: FoldSamples) -> dict[str, np.ndarray]:
    test = samples.test or samples.train  # a final model has none
    views = dict(model.explain(*(each.some(_SAMPLES).to(model.device) for each in (samples.train, test))))
    if model.sample_graphs(test.some(1).x.to(model.device)) is not None:
        views["segment_graphs"] = _segment_graphs(model, test)
    return {name: view.detach().cpu().numpy().copy() for name, view in views.items()}


def _segment_graphs(model: Model, test: Samples) -> torch.Tensor:
    """Return (class, segment, row, row): the mean graph in each third of the trials, or NaN where there is none."""
    layout = test.layout
    lengths = np.array([trial.windows for trial in test.trials])
    segments = (_SEGMENTS * (test.window + layout.shape[0] / 2) / lengths[test.trial]).astype(int)
    means = torch.full((layout.n_classes, _SEGMENTS, layout.n_rows, layout.n_rows), torch.nan)
    for label, segment in np.ndindex(layout.n_classes, _SEGMENTS):
        members = np.flatnonzero((test.labels == label) & (segments == segment))
        chosen = members[:: 1 + len(members) // _SAMPLES]
        if len(chosen) and (graphs := model.sample_graphs(test.take(chosen).x.to(model.device))) is not None:
            means[label, segment] = graphs.mean(0)
    return means
