"""Temperature scaling (Guo et al. 2017): one divisor of the logits, so that probabilities mean what they say."""

import warnings
from collections.abc import Callable

import numpy as np
import torch
from scipy import optimize, special

from eegbench.models.base import Model
from eegbench.splits import by_subject
from eegbench.training.samples import OrderedBatches, Samples

_SAMPLES = 2048
_BOUNDS = np.log(0.05), np.log(50)
_ENOUGH_TRIALS = 30
_PARTS = 3


def fitted_temperature(model: Model, validation: Samples, train: Samples, fresh: Callable[[Samples], Model]) -> float:
    """Fit it on the validation data. `fresh` fits a new model, if that can be done at once.

    A few validation subjects may all be easy, or all hard. Parts of the training subjects are then held out too.
    """
    held = [_logits(model, validation)]
    trials = len(validation.trials)
    if not np.ptp(held[0][0], axis=0).any():  # a constant answer has no confidence to mend
        return 1.0
    if model.at_once and trials < _ENOUGH_TRIALS and len(subjects := by_subject(train.trials)) >= _PARTS:
        for part in range(_PARTS):
            names = {held_out[0].subject for held_out in subjects[part::_PARTS]}
            rest = train.of({t.subject for t in train.trials} - names)
            held_out = train.of(names)
            if len(held_out) and all(map(len, rest.by_class)):
                with warnings.catch_warnings(action="ignore"):
                    held.append(_logits(fresh(rest).eval(), held_out))
                trials += len(held_out.trials)
    logits, labels = map(np.concatenate, zip(*held, strict=True))
    return temperature_of(logits, labels, trials)


@torch.no_grad()
def _logits(model: Model, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    batches = OrderedBatches(samples, most=_SAMPLES)
    logits = torch.cat([model(batch.x.to(model.device)).cpu() for batch in batches]).numpy()
    return logits.astype(np.float64), samples.labels[batches.indices]


def temperature_of(logits: np.ndarray, labels: np.ndarray, trials: int) -> float:
    """Minimise the cross-entropy, with a standard normal prior on the logarithm of the temperature.

    A trial's samples are alike, so the evidence counts by trials. A few trials then move it only a little.
    """
    if not np.isfinite(logits).all():
        return 1.0

    def loss(log: float) -> float:
        logs = special.log_softmax(logits / np.exp(log), axis=1)[np.arange(len(labels)), labels]
        return float(log**2 / 2 - trials * logs.mean())

    return float(np.exp(optimize.minimize_scalar(loss, bounds=_BOUNDS, method="bounded").x))
