"""Running a trained model on samples."""

from collections.abc import Iterable

import numpy as np
import torch

from eegbench.models.base import Model
from eegbench.training.samples import OrderedBatches, Samples


@torch.no_grad()
def outputs_of(model: Model, inputs: Iterable[torch.Tensor]) -> torch.Tensor:
    """Return (sample, output) on the CPU, from a model in evaluation mode."""
    batches = [model(x.to(model.device).type(model.dtype)).float() for x in inputs]
    return torch.cat(batches).cpu() if batches else torch.zeros(0, model.data.n_classes)


def answers_of(model: Model, inputs: Iterable[torch.Tensor], temperature: float = 1.0) -> np.ndarray:
    """Return the probabilities of the classes, or a column of ratings."""
    return model.objective.answers(outputs_of(model, inputs) / temperature).numpy()


def score_on(model: Model, samples: Samples, most: int | None = None) -> float:
    """Return the task's plain score as a mean over subjects, on at most `most` samples."""
    batches = OrderedBatches(samples, most=most)
    outputs = outputs_of(model, (batch.x for batch in batches))
    y = samples.y[batches.indices]
    subjects = samples.whose[0][batches.indices]
    objective = model.objective
    of_each = [objective.scores(outputs[subjects == own], y[subjects == own]) for own in np.unique(subjects)]
    return float(np.mean([scores[objective.task.plain] for scores in of_each]))
