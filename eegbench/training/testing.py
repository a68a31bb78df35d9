"""Running a trained model on samples."""

from collections.abc import Iterable

import numpy as np
import torch

from eegbench.models.base import Model
from eegbench.tasks.scores import scores_of
from eegbench.training.samples import OrderedBatches, Samples


@torch.no_grad()
def probabilities(model: Model, inputs: Iterable[torch.Tensor], temperature: float = 1.0) -> np.ndarray:
    """Return (sample, class) probabilities from a model in evaluation mode."""
    batches = [model(x.to(model.device).type(model.dtype)).float().cpu() for x in inputs]
    logits = torch.cat(batches) if batches else torch.zeros(0, model.data.n_classes)
    return (logits / temperature).softmax(-1).numpy()


def accuracy_on(model: Model, samples: Samples, most: int | None = None) -> float:
    """Return the mean accuracy over subjects of a model in evaluation mode, on at most `most` samples."""
    batches = OrderedBatches(samples, most=most)
    predicted = probabilities(model, (batch.x for batch in batches)).argmax(1)
    labels = samples.labels[batches.indices]
    subjects = np.array([trial.subject for trial in samples.trials])[samples.trial[batches.indices]]
    of_each = [subjects == subject for subject in np.unique(subjects)]
    return float(np.mean([scores_of(labels[own], predicted[own])["accuracy"] for own in of_each]))
