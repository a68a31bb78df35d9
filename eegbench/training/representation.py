"""A small sample of what a trained network makes of its input, from which `compare` can draw a t-SNE."""

import numpy as np
import torch

from eegbench.core.errors import UserError
from eegbench.models.base import Model
from eegbench.models.representation import inputs_of, representing_layer
from eegbench.training.fold_samples import FoldSamples
from eegbench.training.samples import EVALUATION_BATCH, Samples
from eegbench.training.testing import outputs_of

_MOST_SUBJECTS = 7  # as many as there are clear colours
_MOST_TESTED_SUBJECTS = 3
_MOST_SAMPLES = {"test": 120, "train": 240}
_COMPONENTS = 50  # to which a t-SNE's input is usually reduced


@torch.no_grad()
def representation_of(model: Model, named: str | None, samples: FoldSamples) -> dict[str, np.ndarray]:
    """Return the columns of representation.csv, or none if the model has no representation.

    `named` is the layer of `model.embedding`.
    """
    if model.at_once or not len(samples.test):
        return {}
    found = representing_layer(model, named)
    if found is None:
        if named:
            raise UserError(f"model.embedding: the layer {named} does not take one representation for each sample.")
        return {}
    layer = found[0]
    tested = _spread(_subjects(samples.test), _MOST_TESTED_SUBJECTS)
    others = [name for name in _subjects(samples.train) if name not in tested]
    shown = tested + _spread(others, _MOST_SUBJECTS - len(tested))

    rows = []
    batches = []
    for role, pool, subjects in (("train", samples.train, shown), ("test", samples.test, tested)):
        is_shown = np.array([trial.subject in subjects for trial in pool.trials])
        chosen = np.random.default_rng(0).permutation(np.flatnonzero(is_shown[pool.trial]))[: _MOST_SAMPLES[role]]
        rows += [(role, pool.trials[index].subject, pool.trials[index].answer) for index in pool.trial[chosen]]
        for x in pool.take(chosen).x.split(EVALUATION_BATCH):
            with inputs_of({layer: model.get_submodule(layer)}) as inputs:
                outputs_of(model, [x])
            batches.append(inputs[layer].reshape(len(x), -1).cpu())

    columns = dict(zip(("role", "subject", "label"), map(np.array, zip(*rows, strict=True)), strict=True))
    components = principal_components(torch.cat(batches).float().numpy())
    return columns | {f"pc_{number}": values for number, values in enumerate(components.T, 1)}


def principal_components(features: np.ndarray) -> np.ndarray:
    """Return (sample, component). The products are taken between samples, as there may be thousands of features."""
    centred = features - features.mean(0, dtype=np.float64)
    variances, directions = np.linalg.eigh(centred @ centred.T)
    components = (directions * np.sqrt(variances.clip(0)))[:, ::-1]
    return np.asarray(components[:, : min(_COMPONENTS, features.shape[1])], np.float32)


def _subjects(pool: Samples) -> list[str]:
    return list(dict.fromkeys(pool.trials[index].subject for index in np.unique(pool.trial)))


def _spread(names: list[str], most: int) -> list[str]:
    """Take them evenly, since a study may list its patients first."""
    count = min(most, len(names))
    return [names[index * len(names) // count] for index in range(count)]
