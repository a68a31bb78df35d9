"""The setting `steps`: a training whose length does not grow with the data. It has rounds in place of epochs."""

import math

ROUNDS = 24  # each ends with a validation
HEAT = 4  # the rounds after which all candidates but one are dropped
SMOOTHED = 6  # the rounds whose validation scores, and whose weights, are averaged
PATIENCE = 8  # the rounds without a rise after which training stops
RISE = 0.005
VALIDATION_SAMPLES = 512  # evenly spaced


def rounds(steps: int) -> tuple[int, int]:
    """Return the number of rounds within a limit, and the steps of each."""
    each = math.ceil(steps / ROUNDS)
    return steps // each, each


def noise(trials: int) -> float:
    """Return a difference that validation on so many trials cannot show: half the standard error of an accuracy."""
    return 0.25 / math.sqrt(trials)
