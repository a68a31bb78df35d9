"""The one rule by which validation data chooses: among epochs, `auto` values, `candidates`, and a sweep's jobs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TypeVar

from eegbench.tasks.scores import SCORES

Option = TypeVar("Option")
History = Sequence[Mapping[str, float]]  # the scores of each epoch, as in curves.csv

_ROUNDING = 1e-6  # scores are computed in float32, and equal ones must tie


@dataclass(frozen=True)
class Validation:
    score: float  # by the run's metric; an error is negated, so that higher is better
    loss: float


def choose(options: Mapping[Option, Validation], margin: float = 0.0) -> Option:
    """Return the option with the highest score. A tie goes to the lower loss, and then to the earlier option.

    With a `margin`, return the last option whose score is within that of the highest.
    """
    highest = max(validation.score for validation in options.values())
    close = [option for option, validation in options.items() if validation.score >= highest - margin - _ROUNDING]
    if margin:
        return close[-1]
    return min(close, key=lambda option: options[option].loss)


def validations(history: History, metric: str, averaged: int = 1, first: int = 0) -> dict[int, Validation]:
    """Return the epochs that can be chosen, by their index, each with the mean of its last `averaged` validations.

    Epochs before the index `first` count for nothing.
    """
    validated = [i for i in range(first, len(history)) if math.isfinite(history[i].get("val_loss", math.nan))]
    if not validated:
        return {}
    averaged = min(averaged, len(validated))
    options = {}
    for end in range(averaged, len(validated) + 1):
        epochs = [history[index] for index in validated[end - averaged : end]]
        options[validated[end - 1]] = Validation(
            score=SCORES[metric].sign * fmean(epoch[f"val_{metric}"] for epoch in epochs),
            loss=fmean(epoch["val_loss"] for epoch in epochs),
        )
    return options


def validation_at(history: History, index: int, metric: str, averaged: int = 1, first: int = 0) -> Validation:
    """Return what a training is judged by, given the index of its chosen epoch."""
    options = validations(history[: index + 1], metric, averaged, min(first, index))
    return options.get(index, Validation(score=-math.inf, loss=math.inf))
